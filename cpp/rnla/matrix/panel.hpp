// A rectangle of entries as they are stored, dense or sparse. An array in memory is one panel. A
// file, a Dask array and a stream each yield many. (The kernels use the word as BLIS does, for the
// strips that they pack.)
#pragma once

#include <memory>
#include <optional>

#include "rnla/kernels/sparse.hpp"
#include "rnla/matrix/entry_type.hpp"

namespace rnla {

enum class Side { rows, columns };

// Compressed rows, or compressed columns.
struct SparsePattern {
    const void *indices, *offsets;
    bool wide_indices, by_columns;
    Index capacity;       // the length of the arrays of indices and values
    bool sorted = false;  // the indices are known to ascend
};

struct Panel {
    EntryType type = EntryType::float64;
    const void* values = nullptr;
    Index rows = 0, cols = 0;
    Index row_stride = 1, col_stride = 1;
    std::optional<SparsePattern> pattern = std::nullopt;
    std::shared_ptr<const void> owner = nullptr;  // of entries that are not the user's

    template <class T> static Panel of(ConstView<T> a) {
        return {entry_type<T>, a.data, a.rows, a.cols, a.row_stride, a.col_stride};
    }
    template <class T> static Panel owning(Matrix<T> a) {
        Panel panel = of<T>(a);
        panel.owner = a.release();
        return panel;
    }

    bool is_empty() const { return rows == 0 || cols == 0; }
    bool is_sparse() const { return pattern.has_value(); }
    template <class T> bool holds() const { return type == entry_type<T>; }
    Index stored_entries() const;
    // Whether each row lies together in memory, and not each column.
    bool is_by_rows() const;

    // These two need the stored type.
    template <class T> ConstView<T> dense() const {
        return {static_cast<const T*>(values), rows, cols, row_stride, col_stride};
    }
    // As compressed rows, which for compressed columns is the transpose.
    template <class T> SparseRows<T> compressed() const {
        const bool flip = pattern->by_columns;
        return {flip ? cols : rows, flip ? rows : cols, static_cast<const T*>(values),
                pattern->indices,   pattern->offsets,   pattern->wide_indices};
    }

    // Copies the block with its corner at (row, col), in any type.
    template <class T> void write(Index row, Index col, View<T> out) const;
    template <class T> Matrix<T> to_matrix(Order order) const {
        Matrix<T> a(rows, cols, order);
        write<T>(0, 0, a);
        return a;
    }
};

// Throws NonFiniteInput or InputTooLarge.
double frobenius_norm(const Panel& panel);

}  // namespace rnla
