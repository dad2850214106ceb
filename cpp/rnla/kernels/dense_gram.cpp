#include "rnla/kernels/dense_gram.hpp"

#include <array>
#include <functional>

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The upper triangle of PᵀP for real rows P, and under it a row with the sums of their columns.
template <class R> class GramSum {
  public:
    // Packs `count` rows from `first`, and adds to the sums.
    using Pack = std::function<void(Index first, Index count, R* strips, Index stride, R* sums)>;

    // `panels` of `depth` rows are packed side by side.
    GramSum(Index cols, Index depth, Index panels)
        : cols_(cols), padded_(round_up(cols, line)), depth_(depth), stride_((depth + 1) * line),
          strips_(stride_ * (padded_ / line + 1), panels), sums_(padded_, panels),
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

    void add(const Pack& pack, Index first, Index end) {
        for (; first < end; first += depth_ * strips_.cols) {
            const Index rows = std::min(depth_ * strips_.cols, end - first);
            add_panels(pack, first, rows);
        }
    }

    void add(GramSum& other) {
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

        const bool carries = (uncarried_ += panels) >= cost::gram::panels_between_carries;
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

    Index cols_, padded_, depth_, stride_, uncarried_ = 0;
    Matrix<R> strips_, sums_, recent_, total_;
    std::vector<std::array<Index, 4>> blocks_;
};

// Packing ignores conjugation, and so must the conversion before it.
template <class T, class Entry> Matrix<T> converted_as_stored(ConstView<Entry> a) {
    return converted<T, Entry>(a.conjugated ? a.conjugate() : a);
}

// With short rows, each task sums rows of its own. With long ones, all share each packed panel.
template <class R>
GramSum<R> sum_rows(Index rows, Index cols, const typename GramSum<R>::Pack& pack) {
    using namespace cost::gram;
    const Index depth = std::min(rows, tuning.gram_depth), panels = ceil_div(rows, depth);
    const bool shared = cols * Index(sizeof(R)) > tuning.gram_private_bytes;
    const Index most =
        shared ? 1 : std::clamp<Index>(private_entries / (cols * cols), 2, most_sums);
    const Index share =
        even_piece(panels, std::max(panels_in_a_sum, ceil_div(panels, most))) * depth;
    std::vector<GramSum<R>> sums;
    for (Index first = 0; first < rows; first += shared ? rows : share)
        sums.emplace_back(cols, depth, shared ? std::min(panels, shared_panels) : 1);
    if (shared) sums[0].add(pack, 0, rows);
    // Rounds bound the time between two looks for an interrupt.
    for (Index done = 0; !shared && done < share; done += panels_in_a_round * depth)
        parallel_for(Index(sums.size()), double(rows) * double(cols) * (double(cols) + cost::move),
                     [&](Index own) {
                         const Index first = own * share + done;
                         sums[own].add(pack, first,
                                       std::min({first + panels_in_a_round * depth,
                                                 (own + 1) * share, rows}));
                     });
    for (std::size_t other = 1; other < sums.size(); ++other) sums[0].add(sums[other]);
    return std::move(sums[0]);
}

template <class T, class Entry>
GramAndSums<T> gram_of_entries(ConstView<Entry> a, ConstView<T> offset) {
    using R = Real<T>;
    const Index n = a.cols;
    const bool by_row = offset.data && offset.row_stride != 0;
    std::vector<R> shifts(round_up(n * parts<T>, strip_width<R>));
    if (offset.data && !by_row) std::copy_n(as_reals(offset.data), n * parts<T>, shifts.begin());
    const GramSum<R> reals = sum_rows<R>(
        a.rows, n * parts<T>, [&](Index first, Index count, R* strips, Index stride, R* sums) {
            const auto pack = [&](ConstView<T> panel) {
                kernels<T>().pack({panel, by_row ? offset.data + first : nullptr, shifts.data(),
                                   strips, stride, sums});
            };
            if constexpr (std::is_same_v<T, Entry>) pack(a.row_range(first, count));
            else pack(converted_as_stored<T>(a.row_range(first, count)));
        });
    GramAndSums<T> result{Matrix<T>(n, n), Matrix<T>(1, n, Order::by_rows)};
    [[maybe_unused]] const R sign = a.conjugated ? -1 : 1;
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

}  // namespace

template <class T> GramAndSums<T> dense_gram(ConstView<T> a, ConstView<T> offset) {
    return gram_of_entries(a, offset);
}

template <class T> Matrix<Double<T>> widened_dense_gram(ConstView<T> a, ConstView<T> offset) {
    using D = Double<T>;
    if (!offset.data) return gram_of_entries<D>(a, {}).gram;
    const Matrix<D> shifts = converted_as_stored<D>(
        offset.row_stride != 0 ? offset.col_range(0, 1) : offset.row_range(0, 1));
    return gram_of_entries<D>(a,
                              {shifts.data, a.rows, a.cols, offset.row_stride, offset.col_stride})
        .gram;
}

#define RNLA_INSTANTIATE(T)                                         \
    template GramAndSums<T> dense_gram(ConstView<T>, ConstView<T>); \
    template Matrix<Double<T>> widened_dense_gram(ConstView<T>, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
