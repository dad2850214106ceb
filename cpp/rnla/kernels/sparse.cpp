#include "rnla/kernels/sparse.hpp"

#include <stdexcept>

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {

// A sparse matrix in memory. Tuned on bench/sparse.py.
namespace cost::sparse {
constexpr Index most_scatter_slices = 64, most_gather_slices = 256;
}  // namespace cost::sparse

namespace {

template <class T> bool fits_kernel(const ConstView<T>& block, Index width) {
    return block.cols == width && block.row_stride == width && block.col_stride == 1 &&
           !block.conjugated;
}

// A scatter gives each slice a result of its own, so slices must be large next to that result.
template <class T> Index slice_count(const SparseRows<T>& s, bool scatters) {
    using namespace cost::sparse;
    const Index entries = entry_count(s);
    const Index worthwhile = entries / tuning.sparse_slice_entries;
    const Index most =
        scatters ? std::clamp<Index>(entries / (scatter_entries * s.cols), 2, most_scatter_slices)
                 : most_gather_slices;
    Index slices = 1;
    while (2 * slices <= std::min(worthwhile, most)) slices *= 2;
    return slices;
}

struct ConvertedValues {
    Scratch values;
};

// Calls visit(position) for each NaN.
template <class T, class Visit>
void for_each_gap(const T* values, Index count, const Visit& visit) {
    Index gaps[2 * converted_piece + 1];
    for (Index first = 0; first < count; first += 2 * converted_piece) {
        const Index found = kernels<T>().find_gaps(
            values + first, std::min(2 * converted_piece, count - first), gaps);
        for (Index i = 0; i < found; ++i) visit(first + gaps[i]);
    }
}

// One panel of at most four vectors.
template <class T> void multiply_panel(SparsePass<T> pass, ConstView<T> in, View<T> out) {
    const Index width = pass.width = padded_width<T>(in.cols);
    Matrix<T> padded;
    if (!fits_kernel(in, width)) {
        padded = Matrix<T>(in.rows, width, Order::by_rows);
        if (width > in.cols) fill(padded, T(0));
        copy(in, padded.col_range(0, in.cols));
    }
    pass.in = padded.data ? padded.data : in.data;

    const bool scatters = pass.kind != Sweep::gather;
    const Index slices = slice_count(pass.matrix, scatters);
    const std::vector<Index> bounds = balanced_slices(pass.matrix, slices);
    const Index direct = fits_kernel(out, width) ? 1 : 0;
    const Matrix<T> spare(((scatters ? slices : 1) - direct) * out.rows, width, Order::by_rows);
    const auto target = [&](Index slice) {
        return slice < direct ? out : spare.row_range((slice - direct) * out.rows, out.rows);
    };
    // Bounds the time between two polls for an interrupt.
    const Index rounds = ceil_div(entry_count(pass.matrix) + 1, slices << 22);
    const double work = cost::move * double((entry_count(pass.matrix) + out.rows) * width);
    for (Index round = 0; round < rounds; ++round)
        parallel_for(slices, work, [&](Index slice) {
            SparsePass<T> part = pass;
            const Index rows = bounds[slice + 1] - bounds[slice];
            part.first = bounds[slice] + rows * round / rounds;
            part.last = bounds[slice] + rows * (round + 1) / rounds;
            part.out = target(scatters ? slice : 0).address(0, 0);
            if (scatters && round == 0) std::fill_n(part.out, out.rows * width, T(0));
            for_each_piece(pass.matrix, part.first, part.last,
                           [&](const SparseRows<T>& piece, Index first, Index last) {
                               part.matrix.values = piece.values, part.first = first,
                               part.last = last;
                               kernels_for<T>(width).sweep(part);
                           });
        });

    if (scatters && slices > 1)
        parallel_ranges(out.rows * width, 4096, cost::move * double(spare.size()),
                        [&](Index first, Index count) {
                            const std::vector<T> ones(slices, T(1));
                            const ConstView<T> others{target(1).data + first, count, slices - 1, 1,
                                                      out.rows * width};
                            kernels<T>().combine(others, ones.data(),
                                                 target(0).address(0, 0) + first);
                        });
    if (!direct) copy(target(0).col_range(0, out.cols), out);
}

}  // namespace

template <class T> const T* values_at(const SparseRows<T>& s, Index first, Index count) {
    if (s.values) return s.values;
    const auto& [stored, shift, fill, factor, by_row, conjugated] = s.converted;
    T* const values = per_thread<ConvertedValues>().values.get<T>(count + 1) - first;
    Converted<T>{stored.block(0, first, 1, count), nullptr, nullptr, factor}.write(
        {values + first, 1, count, count, 1});
    if (fill)
        s.with_structure([&, fills = fill, of_rows = by_row](auto offsets, auto indices) {
            Index row =
                of_rows ? std::upper_bound(offsets, offsets + s.rows, first) - offsets - 1 : 0;
            for_each_gap(values + first, count, [&](Index place) {
                const Index p = first + place;
                while (of_rows && offsets[row + 1] <= p) ++row;
                values[p] = fills[of_rows ? row : indices[p]];
            });
        });
    return values;
}

template <class T> void check_structure(const SparseRows<T>& s, Index capacity) {
    const auto refuse = [](const std::string& fault) {
        throw std::invalid_argument("A is a corrupt sparse matrix: " + fault);
    };
    s.with_structure([&](auto offsets, auto indices) {
        if (offsets[0] != 0) refuse("indptr starts at " + std::to_string(offsets[0]) + ", not 0");
        for (Index i = 0; i < s.rows; ++i)
            if (offsets[i + 1] < offsets[i])
                refuse("indptr decreases after position " + std::to_string(i));
        const Index entries = offsets[s.rows];
        if (entries > capacity)
            refuse("indptr ends at " + std::to_string(entries) + ", past the " +
                   std::to_string(capacity) + " entries stored");
        parallel_ranges(
            entries, 65536, cost::move * double(entries), [&](Index first, Index count) {
                auto low = indices[first], high = low;
                for (Index p = first; p < first + count; ++p)
                    low = std::min(low, indices[p]), high = std::max(high, indices[p]);
                if (low < 0 || high >= s.cols)
                    refuse("indices holds " + std::to_string(low < 0 ? low : high) +
                           ", out of range for a dimension of " + std::to_string(s.cols));
            });
    });
}

template <class T> std::vector<Index> balanced_slices(const SparseRows<T>& s, Index slices) {
    std::vector<Index> bounds(slices + 1, s.rows);
    bounds[0] = 0;
    s.with_structure([&](auto offsets, auto) {
        const auto work = [&](Index row) { return Index(offsets[row]) + cost::sparse::row * row; };
        for (Index slice = 1; slice < slices; ++slice) {
            const Index goal = work(s.rows) / slices * slice;
            const auto found = std::partition_point(
                offsets, offsets + s.rows,
                [&](const auto& offset) { return work(&offset - offsets) < goal; });
            const Index row = found - offsets;
            bounds[slice] = row > 0 && goal - work(row - 1) < work(row) - goal ? row - 1 : row;
        }
    });
    return bounds;
}

template <class T>
void sparse_multiply(const SparseRows<T>& s, bool conjugated, Sweep kind, ConstView<T> in,
                     View<T> out, const Weights& weights) {
    const std::vector<Real<T>> row_weights = rounded_weights<T>(weights);
    const Index panel = 4 * vector_width<T>();
    for (Index j = 0; j < in.cols; j += panel) {
        const Index count = std::min(panel, in.cols - j);
        multiply_panel<T>({kind, s, conjugated, 0, 0, nullptr, nullptr, 0,
                           weights.empty() ? nullptr : row_weights.data()},
                          in.col_range(j, count), out.col_range(j, count));
    }
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template const T* values_at(const SparseRows<T>&, Index, Index);                        \
    template void check_structure(const SparseRows<T>&, Index);                             \
    template std::vector<Index> balanced_slices(const SparseRows<T>&, Index);               \
    template void sparse_multiply(const SparseRows<T>&, bool, Sweep, ConstView<T>, View<T>, \
                                  const Weights&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
