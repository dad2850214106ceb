// The means and spreads of a sparse matrix's columns.
#pragma once

#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/operators/profile.hpp"

namespace rnla {

template <class T> struct SparseMoments : ColumnMoments<T> {
    std::vector<Index> count;  // of stored entries in each column
};

// Of `stored`, or with `transposed` its transpose. `size` is its norm.
template <class T>
SparseMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size);

// The squared lengths of the columns, from a sample of the entries. Sparse columns seldom overlap
// much, so these are near the squared singular values. The entries are weighed, by their
// stored rows or otherwise by their stored columns.
template <class T>
Glimpse sparse_glimpse(const SparseRows<T>& stored, bool transposed, double size,
                       const Weights& weights, bool by_rows);

}  // namespace rnla
