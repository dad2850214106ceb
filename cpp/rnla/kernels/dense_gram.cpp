#include "rnla/kernels/dense_gram.hpp"

#include <array>

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/byte_rows.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla {

// The symmetric product. Tuned on bench/{pca,sweep}.py.
namespace cost::gram {
constexpr Index panels_in_a_term = 7;  // at least, to pay for a result of its own
constexpr Index shared_panels = 8;     // packed at a time, where all tasks share them
constexpr Index lowest_block = 32;
}  // namespace cost::gram

namespace {

// Blocks start at multiples of this, and so at a strip of any type.
constexpr Index block_unit = strip_width<float>;

// Packs some rows of real columns [left, left + width) into strips of P, and adds to their sums.
template <class P, class R>
using Pack = std::function<void(Index first, Index count, Index left, Index width, P* strips,
                                Index stride, R* sums)>;

struct PackedPanel {
    Scratch strips, rows;
};

// The upper triangle of PᵀP for real rows P. With short rows, each task sums rows of its own. With
// long ones, all share each packed panel.
template <class R> class RealGramSum {
  public:
    explicit RealGramSum(Index cols)
        : cols_(cols), padded_(round_up(cols, block_unit)),
          // An odd number of lines keeps a tile's rows in different cache sets.
          recent_(padded_, (padded_ / strip_width<R> | 1) * strip_width<R>, Order::by_rows),
          total_(recent_.rows, recent_.cols, Order::by_rows) {
        fill(recent_, R(0));
        fill(total_, R(0));
    }

    // Returns the sums of these rows' columns.
    template <class P> std::vector<R> add(Index rows, const Pack<P, R>& pack) {
        log_work<R>(double(rows) * square(double(cols_)), 0);
        const Panels<P> panels{pack, cols_, std::min(rows, tuning.gram_depth * rows_in<P>)};
        return cols_ * Index(sizeof(R)) > tuning.gram_private_bytes ? add_shared(panels, rows)
                                                                    : add_private(panels, rows);
    }

    // Adds x·yᵀ + y·xᵀ.
    void add_symmetric(const std::vector<R>& x, const std::vector<R>& y) {
        const double work = cost::move * square(double(cols_)) / 2;
        parallel_ranges(cols_, block_unit, work, [&](Index first, Index count) {
            for (Index i = first; i < first + count; ++i) {
                R *row = recent_.address(i, 0), xi = x[i], yi = y[i];
                for (Index j = i; j < cols_; ++j) row[j] += xi * y[j] + yi * x[j];
            }
        });
    }

    void stop_packing() { strips_ = {}; }

    R product(Index i, Index j) const {
        if (i > j) std::swap(i, j);
        return total_(i, j) + recent_(i, j);
    }

  private:
    using Block = std::array<Index, 4>;  // top, bottom, left, right

    template <class P> struct Panels {
        const Pack<P, R>& pack;
        Index cols, height;

        static constexpr Index line = strip_width<P>;
        Index stride() const { return (ceil_div(height, rows_in<P>) + 1) * line; }
        Index size() const { return stride() * (round_up(cols, block_unit) / line + 1); }
        double work(Index rows) const { return double(rows * cols) * (double(cols) + cost::move); }

        void multiply(const P* strips, Index rows, Block block, View<R> sum) const {
            const auto [top, bottom, left, right] = block;
            (rows_in<P> > 1 ? integer_kernels<R>() : kernels<R>())
                .add_gram(GramBlock<P, R>{strips, stride(), ceil_div(rows, rows_in<P>), top, bottom,
                                          left, right, sum.address(0, 0), sum.row_stride});
        }
    };

    // An entry's sum does not depend on the block that it is in.
    std::vector<Block> blocks_for(Index tasks) const {
        const Index width = round_up(tuning.gram_block_rows / 2, block_unit),
                    even = std::max(cols_ * cols_ / (2 * width * tasks), cost::gram::lowest_block),
                    height = round_up(std::min(even, tuning.gram_block_rows), block_unit);
        std::vector<Block> blocks;
        for (Index left = 0; left < cols_; left += width)
            for (Index top = 0, right = std::min(left + width, cols_); top < right; top += height)
                blocks.push_back({top, std::min(top + height, right), left, right});
        return blocks;
    }

    template <class P> std::vector<R> add_private(const Panels<P>& panels, Index rows) {
        const Index count = ceil_div(rows, panels.height),
                    terms = tree_terms(std::min(many_terms, count / cost::gram::panels_in_a_term),
                                       ceil_div(count, panels_between_carries));
        const std::vector<Block> blocks = blocks_for(1);
        // The sums of the columns are in a last row.
        const Matrix<R> found(padded_ + 1, recent_.cols, Order::by_rows);
        const auto write_term = [&](Index, Index term, R* out) {
            const View<R> sum(out, found.rows, found.cols, found.cols, 1);
            std::fill_n(out, sum.size(), R(0));
            P* const strips = per_thread<PackedPanel>().strips.get<P>(panels.size());
            const Index end = part_start(term + 1, terms, rows);
            for (Index first = part_start(term, terms, rows); first < end; first += panels.height) {
                const Index own = std::min(panels.height, end - first);
                panels.pack(first, own, 0, cols_, strips, panels.stride(), sum.address(padded_, 0));
                for (const Block& block : blocks) panels.multiply(strips, own, block, sum);
            }
        };
        tree_sum<R>(column_view(found.address(0, 0), found.size()), terms, panels.work(rows),
                    write_term);
        const R one = 1;
        kernels<R>().combine(column_view(found.address(0, 0), recent_.size()), &one,
                             recent_.address(0, 0));
        carry(recent_.address(0, 0), total_.address(0, 0), total_.size());
        return {found.address(padded_, 0), found.address(padded_, cols_)};
    }

    template <class P> std::vector<R> add_shared(const Panels<P>& panels, Index rows) {
        const Index most = std::min(ceil_div(rows, panels.height), cost::gram::shared_panels),
                    height = panels.height, group = most * height;
        P* const strips = strips_.get<P>(most * panels.size());
        const Matrix<R> of_panels(padded_, most);
        std::vector<CarriedSum<R>> sums(cols_);
        const double packing = cost::move * double(group * cols_);
        const Index width =
                        round_up(ceil_div(cols_, ceil_div(threads_for(packing), most)), block_unit),
                    across = ceil_div(cols_, width);
        const std::vector<Block> blocks = blocks_for(tasks_for(panels.work(group)));
        for (Index first = 0; first < rows; first += group) {
            const Index count = ceil_div(std::min(group, rows - first), height);
            const auto rows_of = [&](Index panel) {
                return std::min(height, rows - first - panel * height);
            };
            parallel_for(count * across, packing, [&](Index task) {
                const Index panel = task / across, left = task % across * width;
                std::fill_n(of_panels.address(left, panel), std::min(width, padded_ - left), R(0));
                panels.pack(first + panel * height, rows_of(panel), left,
                            std::min(width, cols_ - left),
                            strips + panel * panels.size() + left / panels.line * panels.stride(),
                            panels.stride(), of_panels.address(left, panel));
            });
            for (Index panel = 0; panel < count; ++panel)
                for (Index j = 0; j < cols_; ++j) sums[j].add(of_panels(j, panel));

            const bool carries = (uncarried_ += count) >= panels_between_carries;
            if (carries) uncarried_ = 0;
            parallel_for(Index(blocks.size()), panels.work(count * height), [&](Index task) {
                for (Index panel = 0; panel < count; ++panel)
                    panels.multiply(strips + panel * panels.size(), rows_of(panel), blocks[task],
                                    recent_);
                const auto [top, bottom, left, right] = blocks[task];
                for (Index i = top; carries && i < bottom; ++i)
                    carry(recent_.address(i, left), total_.address(i, left), right - left);
            });
        }
        std::vector<R> values;
        for (const CarriedSum<R>& sum : sums) values.push_back(sum.value());
        return values;
    }

    Index cols_, padded_, uncarried_ = 0;
    Matrix<R> recent_, total_;
    Scratch strips_;
};

template <class T>
std::vector<Real<T>> add_floats(const Converted<T>& matrix, const Weights& weights,
                                RealGramSum<Real<T>>& sum) {
    using R = Real<T>;
    const Index n = matrix.a.cols;
    // Packing shifts the entries itself.
    Converted<T> unshifted = matrix;
    const T* shift = std::exchange(unshifted.shift, nullptr);
    const bool by_row = shift && matrix.by_row;
    std::vector<R> shifts(round_up(n * parts<T>, strip_width<R>));
    if (shift && !by_row) std::copy_n(as_reals(shift), n * parts<T>, shifts.begin());
    const std::vector<R> row_weights = rounded_weights<T>(weights);
    const auto pack = [&](Index first, Index count, Index left, Index width, R* strips,
                          Index stride, R* sums) {
        const Index height = unshifted.is_plain() || !matrix.a.row_major() ? count : packed_rows;
        for (Index i = first; i < first + count; i += height)
            kernels<T>().pack({unshifted
                                   .block(i, left / parts<T>, std::min(height, first + count - i),
                                          width / parts<T>)
                                   .tile(),
                               by_row ? shift + i : nullptr, &shifts[left],
                               strips + (i - first) * strip_width<R>, stride, sums,
                               weights.empty() ? nullptr : &row_weights[i]});
    };
    return sum.template add<R>(matrix.a.rows, pack);
}

// The sum is exact about the integers nearest the shifts. No entry is nearer a shift than its
// integer is, so the step from there cancels two bits at most.
template <class R> std::vector<R> add_bytes(const Converted<R>& matrix, RealGramSum<R>& sum) {
    const ByteRows bytes(matrix);
    std::vector<R> sums = sum.template add<RowPair>(
        matrix.a.rows, [&](auto... arguments) { bytes.pack(arguments...); });
    if (!matrix.shift || matrix.by_row) return sums;
    // With s for the sums and d for the rest of the shifts, G - d·sᵀ - s·dᵀ + m·d·dᵀ.
    const double m = double(matrix.a.rows);
    std::vector<R> rest(sums.size()), other(sums.size());
    for (std::size_t j = 0; j < sums.size(); ++j) {
        rest[j] = matrix.shift[j] - std::rint(matrix.shift[j]);
        other[j] = R(m * rest[j] / 2 - sums[j]), sums[j] = R(std::fma(-m, rest[j], sums[j]));
    }
    sum.add_symmetric(rest, other);
    return sums;
}

}  // namespace

template <class T> struct DenseGramSum<T>::Reals {
    Index cols;
    bool conjugated;
    RealGramSum<Real<T>> gram{cols * parts<T>};
    std::vector<CarriedSum<Real<T>>> sums = decltype(sums)(cols * parts<T>);

    void add_sums(const std::vector<Real<T>>& more) {
        for (std::size_t j = 0; j < more.size(); ++j) sums[j].add(more[j]);
    }
};

template <class T> DenseGramSum<T>::DenseGramSum() = default;
template <class T> DenseGramSum<T>::~DenseGramSum() = default;

template <class T> void DenseGramSum<T>::add(const Converted<T>& matrix, const Weights& weights) {
    const StoredView& a = matrix.a;
    if (!reals_) reals_.reset(new Reals{a.cols, matrix.conjugated});
    log_work(0, double(a.rows * a.cols * size_of(a.type)));
    if constexpr (!is_complex<T>)
        if (weights.empty() && ByteRows::can_take(matrix))
            return reals_->add_sums(add_bytes(matrix, reals_->gram));
    reals_->add_sums(add_floats(matrix, weights, reals_->gram));
}

template <class T>
void DenseGramSum<T>::add(Index rows, Index cols,
                          const std::function<void(Index, View<T>)>& write) {
    using R = Real<T>;
    if (!reals_) reals_.reset(new Reals{cols, false});
    log_work(0, double(rows * cols) * sizeof(T));
    const Index pitch = round_up(cols, block_unit);
    const std::vector<R> no_shifts(pitch * parts<T>);
    const auto pack = [&](Index first, Index count, Index left, Index width, R* strips,
                          Index stride, R* sums) {
        const Index height = even_piece(count, 2 * packed_rows);
        T* const room = per_thread<PackedPanel>().rows.get<T>(height * pitch);
        for (Index i = 0; i < count; i += height) {
            const View<T> tile(room, std::min(height, count - i), cols, pitch, 1);
            write(first + i, tile);
            kernels<T>().pack({tile.col_range(left / parts<T>, width / parts<T>), nullptr,
                               no_shifts.data(), strips + i * strip_width<R>, stride, sums,
                               nullptr});
        }
    };
    reals_->add_sums(reals_->gram.template add<R>(rows, pack));
}

template <class T> GramAndSums<T> DenseGramSum<T>::release() {
    using R = Real<T>;
    const std::unique_ptr<Reals> own = std::move(reals_);
    RealGramSum<R>& reals = own->gram;
    reals.stop_packing();
    const Index n = own->cols;
    GramAndSums<T> result{Matrix<T>(n, n), Matrix<T>(1, n, Order::by_rows)};
    [[maybe_unused]] const R sign = own->conjugated ? -1 : 1;
    parallel_ranges(n, block_unit, cost::move * double(n * n), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j) {
            if constexpr (is_complex<T>) {
                result.sums(0, j) = {own->sums[2 * j].value(), sign * own->sums[2 * j + 1].value()};
                for (Index i = j; i < n; ++i)
                    result.gram(i, j) = {
                        reals.product(2 * j, 2 * i) + reals.product(2 * j + 1, 2 * i + 1),
                        sign * (reals.product(2 * j + 1, 2 * i) - reals.product(2 * j, 2 * i + 1))};
            } else {
                result.sums(0, j) = own->sums[j].value();
                for (Index i = j; i < n; ++i) result.gram(i, j) = reals.product(j, i);
            }
        }
    });
    mirror_upper(result.gram.transposed());
    return result;
}

#define RNLA_INSTANTIATE(T) template class DenseGramSum<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
