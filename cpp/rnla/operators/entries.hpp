// The entries of an operator that holds them, dense or sparse, for methods that work on its rows.
#pragma once

#include "rnla/kernels/sparse.hpp"

namespace rnla {

template <class T> struct Entries {
    ConstView<T> dense;
    // If that is empty: compressed rows, or their transpose.
    SparseRows<T> sparse = {};
    bool transposed = false, sorted = false, conjugated = false;
    Weights row_weights = {}, column_weights = {};

    bool is_sparse() const { return !dense.data; }
    Index rows() const {
        return !is_sparse() ? dense.rows : transposed ? sparse.cols : sparse.rows;
    }
    Index cols() const {
        return !is_sparse() ? dense.cols : transposed ? sparse.rows : sparse.cols;
    }
    Index count() const { return is_sparse() ? entry_count(sparse) : dense.size(); }

    Entries adjoint() const {
        return {dense.adjoint(), sparse,         !transposed, sorted,
                !conjugated,     column_weights, row_weights};
    }

    // Copies the block with its corner at (row, col). A sparse one must span all the columns.
    void write(Index row, Index col, View<T> out) const;

    // The sparse entry at this position of the arrays, which is in row i and column j.
    T value(Index i, Index j, Index position) const {
        const T stored = sparse.values[position];
        return (conjugated ? conj(stored) : stored) *
               Real<T>(column_weights.empty() ? 1 : column_weights[j]) *
               Real<T>(row_weights.empty() ? 1 : row_weights[i]);
    }
};

}  // namespace rnla
