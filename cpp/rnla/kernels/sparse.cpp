#include "rnla/kernels/sparse.hpp"

#include <stdexcept>

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla {

namespace {

template <class T> bool fits_kernel(const ConstView<T>& block, Index width) {
    return block.cols == width && block.row_stride == width && block.col_stride == 1 &&
           !block.conjugated;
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

template <class T> void sweep_rows(SparsePass<T> pass, Index first, Index last, T* out) {
    const SparseRows<T> whole = pass.matrix;
    pass.out = out;
    for_each_piece(whole, first, last, [&](const SparseRows<T>& piece, Index top, Index end) {
        pass.matrix.values = piece.values, pass.first = top, pass.last = end;
        kernels_for<T>(pass.width).sweep(pass);
    });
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

    const Index entries = entry_count(pass.matrix);
    const double work = cost::move * double((entries + out.rows) * width);
    const Matrix<T> own =
        fits_kernel(out, width) ? Matrix<T>() : Matrix<T>(out.rows, width, Order::by_rows);
    T* const result = own.data ? own.address(0, 0) : out.address(0, 0);
    log_work<T>((pass.kind == Sweep::fused ? 2 : 1) * product_flops<T>(entries, 1, width),
                double(entries * stored_entry_bytes(pass.matrix) +
                       (in.rows + out.rows) * width * Index(sizeof(T))));
    if (pass.kind == Sweep::gather) {
        const Index slices =
            std::clamp<Index>(entries / tuning.sparse_slice_entries, 1, 32 * tasks_for(work));
        const std::vector<Index> bounds = balanced_slices(pass.matrix, slices);
        parallel_for(slices, work, [&](Index slice) {
            sweep_rows(pass, bounds[slice], bounds[slice + 1], result);
        });
    } else {
        const Index slices = scatter_slices(entries, pass.matrix.cols);
        const std::vector<Index> bounds = balanced_slices(pass.matrix, slices);
        tree_sum<T>(column_view(result, out.rows * width), slices, work,
                    [&](Index, Index slice, T* term) {
                        std::fill_n(term, out.rows * width, T(0));
                        sweep_rows(pass, bounds[slice], bounds[slice + 1], term);
                    });
    }
    if (own.data) copy(own.col_range(0, out.cols), out);
}

}  // namespace

Index scatter_slices(Index entries, Index cols, Index entries_per_column) {
    const Index affordable =
        std::max<Index>(entries / (entries_per_column * std::max<Index>(cols, 1)), 2);
    return tree_terms(std::min({entries / tuning.sparse_slice_entries, affordable, many_terms}));
}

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
                using I = std::decay_t<decltype(*indices)>;
                const I last = I(std::min<Index>(s.cols - 1, std::numeric_limits<I>::max()));
                I faults = 0;
                for (Index p = first; p < first + count; ++p)
                    faults |= (indices[p] < 0) | (indices[p] > last);
                if (!faults) return;
                const auto [low, high] =
                    std::minmax_element(indices + first, indices + first + count);
                refuse("indices holds " + std::to_string(*low < 0 ? *low : *high) +
                       ", out of range for a dimension of " + std::to_string(s.cols));
            });
    });
}

// Counting the descents of all the entries, and then those between rows, runs in vectors.
template <class T> bool indices_ascend(const SparseRows<T>& s, Index first, Index last) {
    return s.with_structure([&](auto offsets, auto indices) {
        std::make_unsigned_t<std::decay_t<decltype(*indices)>> descents = 0;
        const Index begin = offsets[first], end = offsets[last];
        for (Index p = begin + 1; p < end; ++p) descents += indices[p] <= indices[p - 1];
        for (Index i = first + 1; i < last; ++i)
            if (const Index p = offsets[i]; p > offsets[i - 1] && p < end)
                descents -= indices[p] <= indices[p - 1];
        return descents == 0;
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
    template bool indices_ascend(const SparseRows<T>&, Index, Index);                       \
    template std::vector<Index> balanced_slices(const SparseRows<T>&, Index);               \
    template void sparse_multiply(const SparseRows<T>&, bool, Sweep, ConstView<T>, View<T>, \
                                  const Weights&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
