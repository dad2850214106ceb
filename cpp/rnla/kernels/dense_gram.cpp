#include "rnla/kernels/dense_gram.hpp"

#include <array>
#include <functional>
#include <optional>

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

// The symmetric product. Tuned on bench/{pca,sweep}.py.
namespace cost::gram {
// Tasks that have results of their own: their number, their entries in all, and a task's panels.
constexpr Index most_sums = 32, private_entries = 1 << 19, panels_in_a_sum = 7;
constexpr Index panels_in_a_round = 256;
constexpr Index shared_panels = 8;  // packed at a time, where all tasks share them
}  // namespace cost::gram

namespace {

// The upper triangle of PᵀP for real rows P, and under it a row with the sums of their columns.
template <class R> class RealGramSum {
  public:
    // Packs `count` rows from `first`, and adds to the sums.
    using Pack = std::function<void(Index first, Index count, R* strips, Index stride, R* sums)>;

    explicit RealGramSum(Index cols)
        : cols_(cols), padded_(round_up(cols, line)),
          // An odd number of lines keeps a tile's rows in different cache sets.
          recent_(padded_ + 1, (padded_ / line | 1) * line, Order::by_rows),
          total_(recent_.rows, recent_.cols, Order::by_rows) {
        fill(recent_, R(0));
        fill(total_, R(0));
        const Index width = round_up(tuning.gram_block_rows / 2, line),
                    height = round_up(tuning.gram_block_rows, line);
        for (Index left = 0; left < cols; left += width)
            for (Index top = 0, right = std::min(left + width, cols); top < right; top += height)
                blocks_.push_back({top, std::min(top + height, right), left, right});
    }

    // Makes room to pack `panels` of `depth` rows side by side.
    void reserve(Index depth, Index panels) {
        if (depth * panels <= depth_ * strips_.cols) return;
        depth_ = depth, stride_ = (depth + 1) * line;
        strips_ = Matrix<R>(stride_ * (padded_ / line + 1), panels);
        sums_ = Matrix<R>(padded_, panels);
    }
    void stop_packing() { strips_ = {}; }

    void add(const Pack& pack, Index first, Index end) {
        for (; first < end; first += depth_ * strips_.cols) {
            const Index rows = std::min(depth_ * strips_.cols, end - first);
            add_panels(pack, first, rows);
        }
    }

    void add(RealGramSum& other) {
        for (const Matrix<R>* part : {&other.recent_, &other.total_}) {
            const R one = 1;
            kernels<R>().combine(column_view(part->address(0, 0), part->size()), &one,
                                 recent_.address(0, 0));
        }
        carry(recent_.address(0, 0), total_.address(0, 0), total_.size());
    }

    R product(Index i, Index j) const {
        if (i > j) std::swap(i, j);
        return total_(i, j) + recent_(i, j);
    }
    R sum(Index j) const { return total_(padded_, j) + recent_(padded_, j); }

  private:
    static constexpr Index line = strip_width<R>;

    void add_panels(const Pack& pack, Index first, Index rows) {
        const Index panels = ceil_div(rows, depth_);
        parallel_ranges(
            rows, depth_, cost::move * double(rows * cols_), [&](Index top, Index count) {
                R* sums = sums_.address(0, top / depth_);
                std::fill_n(sums, padded_, R(0));
                pack(first + top, count, strips_.address(0, top / depth_), stride_, sums);
            });
        for (Index panel = 0; panel < panels; ++panel)
            for (Index j = 0; j < cols_; ++j) recent_(padded_, j) += sums_(j, panel);
        carry(recent_.address(padded_, 0), total_.address(padded_, 0), cols_);

        const bool carries = (uncarried_ += panels) >= panels_between_carries;
        if (carries) uncarried_ = 0;
        parallel_for(Index(blocks_.size()), double(rows) * square(double(cols_)), [&](Index task) {
            const auto [top, bottom, left, right] = blocks_[task];
            for (Index panel = 0; panel < panels; ++panel)
                kernels<R>().add_gram({strips_.address(0, panel), stride_,
                                       std::min(depth_, rows - panel * depth_), top, bottom, left,
                                       right, recent_.address(0, 0), recent_.cols});
            for (Index i = top; carries && i < bottom; ++i)
                carry(recent_.address(i, left), total_.address(i, left), right - left);
        });
    }

    Index cols_, padded_, depth_ = 0, stride_ = 0, uncarried_ = 0;
    Matrix<R> strips_, sums_, recent_, total_;
    std::vector<std::array<Index, 4>> blocks_;
};

// With short rows, each task sums rows of its own. With long ones, all share each packed panel.
template <class R>
void sum_rows(Index rows, Index cols, const typename RealGramSum<R>::Pack& pack,
              std::optional<RealGramSum<R>>& total) {
    using namespace cost::gram;
    const Index depth = std::min(rows, tuning.gram_depth), panels = ceil_div(rows, depth);
    if (cols * Index(sizeof(R)) > tuning.gram_private_bytes) {
        if (!total) total.emplace(cols);
        total->reserve(depth, std::min(panels, shared_panels));
        return total->add(pack, 0, rows);
    }
    const Index most = std::clamp<Index>(private_entries / (cols * cols), 2, most_sums);
    const Index height =
        even_piece(panels, std::max(panels_in_a_sum, ceil_div(panels, most))) * depth;
    std::vector<RealGramSum<R>> sums;
    for (Index first = 0; first < rows; first += height) sums.emplace_back(cols).reserve(depth, 1);
    // Rounds bound the time between two polls for an interrupt.
    for (Index done = 0; done < height; done += panels_in_a_round * depth)
        parallel_for(Index(sums.size()), double(rows) * double(cols) * (double(cols) + cost::move),
                     [&](Index own) {
                         const Index first = own * height + done;
                         sums[own].add(pack, first,
                                       std::min({first + panels_in_a_round * depth,
                                                 (own + 1) * height, rows}));
                     });
    for (RealGramSum<R>& sum : sums)
        if (total) total->add(sum);
        else total = std::move(sum);
}

}  // namespace

template <class T> struct DenseGramSum<T>::Reals {
    Index cols;
    bool conjugated;
    std::optional<RealGramSum<Real<T>>> sum;
};

template <class T> DenseGramSum<T>::DenseGramSum() = default;
template <class T> DenseGramSum<T>::~DenseGramSum() = default;

template <class T> void DenseGramSum<T>::add(const Converted<T>& matrix, const Weights& weights) {
    using R = Real<T>;
    const Index n = matrix.a.cols;
    // Packing shifts the entries itself.
    Converted<T> unshifted = matrix;
    const T* shift = std::exchange(unshifted.shift, nullptr);
    const bool by_row = shift && matrix.by_row;
    std::vector<R> shifts(round_up(n * parts<T>, strip_width<R>));
    if (shift && !by_row) std::copy_n(as_reals(shift), n * parts<T>, shifts.begin());
    const std::vector<R> row_weights = rounded_weights<T>(weights);
    if (!reals_) reals_.reset(new Reals{n, matrix.conjugated, std::nullopt});
    sum_rows<R>(
        matrix.a.rows, n * parts<T>,
        [&](Index first, Index count, R* strips, Index stride, R* sums) {
            const Index height =
                unshifted.is_plain() || !matrix.a.row_major() ? count : packed_rows;
            for (Index i = first; i < first + count; i += height)
                kernels<T>().pack(
                    {unshifted.row_range(i, std::min(height, first + count - i)).tile(),
                     by_row ? shift + i : nullptr, shifts.data(),
                     strips + (i - first) * strip_width<R>, stride, sums,
                     weights.empty() ? nullptr : &row_weights[i]});
        },
        reals_->sum);
}

template <class T> GramAndSums<T> DenseGramSum<T>::release() {
    using R = Real<T>;
    const std::unique_ptr<Reals> own = std::move(reals_);
    RealGramSum<R>& reals = *own->sum;
    reals.stop_packing();
    const Index n = own->cols;
    GramAndSums<T> result{Matrix<T>(n, n), Matrix<T>(1, n, Order::by_rows)};
    [[maybe_unused]] const R sign = own->conjugated ? -1 : 1;
    parallel_ranges(n, 64, cost::move * double(n * n), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j) {
            if constexpr (is_complex<T>) {
                result.sums(0, j) = {reals.sum(2 * j), sign * reals.sum(2 * j + 1)};
                for (Index i = j; i < n; ++i)
                    result.gram(i, j) = {
                        reals.product(2 * j, 2 * i) + reals.product(2 * j + 1, 2 * i + 1),
                        sign * (reals.product(2 * j + 1, 2 * i) - reals.product(2 * j, 2 * i + 1))};
            } else {
                result.sums(0, j) = reals.sum(j);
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
