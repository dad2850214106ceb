// A rectangle of entries as they are stored, dense or sparse. An array in memory is one panel. A
// file, a Dask array and a stream each yield many. (The kernels use the word as BLIS does, for the
// strips that they pack.)
#pragma once

#include <memory>
#include <optional>

#include "rnla/kernels/sparse.hpp"

namespace rnla {

enum class Side { rows, columns };

// Compressed rows, or compressed columns.
struct SparsePattern {
    const void *indices, *offsets;
    bool wide_indices, by_columns;
    Index capacity;       // the length of the arrays of indices and values
    bool sorted = false;  // the indices are known to ascend
};

// The strides of a sparse one mean nothing, and it has no mask.
struct Panel : StoredView {
    std::optional<SparsePattern> pattern = std::nullopt;
    std::shared_ptr<const void> owner = nullptr;  // of entries that are not the user's

    template <class T> static Panel of(ConstView<T> a) { return {StoredView::of(a)}; }
    template <class T> static Panel owning(Matrix<T> a) {
        Panel panel = of<T>(a);
        panel.owner = a.release();
        return panel;
    }

    bool is_empty() const { return rows == 0 || cols == 0; }
    bool is_sparse() const { return pattern.has_value(); }
    Index stored_entries() const;
    // Whether each row lies together in memory, and not each column.
    bool is_by_rows() const { return pattern ? !pattern->by_columns : row_major(); }
    // Those of a sparse one as a single row.
    StoredView stored_values() const;

    // As compressed rows, which for compressed columns is the transpose. `fill` and `factor` are as
    // in Converted.
    template <class T> SparseRows<T> compressed(const T* fill = nullptr, double factor = 1) const {
        const bool flip = pattern->by_columns;
        const Converted<T> converted{
            {type, values, 1, pattern->capacity, 0, 1, mark}, nullptr, fill, factor, flip};
        return {flip ? cols : rows,
                flip ? rows : cols,
                converted.is_plain() ? static_cast<const T*>(values) : nullptr,
                pattern->indices,
                pattern->offsets,
                pattern->wide_indices,
                converted};
    }

    // Copies the block with its corner at (row, col), in any type.
    template <class T> void write(Index row, Index col, View<T> out) const;
    template <class T> Matrix<T> to_matrix(Order order) const {
        Matrix<T> a(rows, cols, order);
        write<T>(0, 0, a);
        return a;
    }
};

// Without a copy.
Panel transposed(Panel a);

// Throws NonFiniteInput or InputTooLarge.
double frobenius_norm(const Panel& panel, bool skips_gaps = false);

}  // namespace rnla
