// The means and spreads of a sparse matrix's columns.
#pragma once

#include "rnla/core/matrix.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/operators/profile.hpp"

namespace rnla {

template <class T> struct SparseMoments {
    Matrix<T> mean;
    std::vector<Index> count;        // of stored entries in each column
    std::vector<double> deviations;  // each column's standard deviation
    double spread = 0;               // the centred matrix's norm
};

// Of `stored`, or with `transposed` its transpose. `size` is its norm.
template <class T>
SparseMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size);

// The squared lengths of the columns, from a sample of the entries. Sparse columns seldom overlap
// much, so these are near the squared singular values.
template <class T>
Glimpse sparse_glimpse(const SparseRows<T>& stored, bool transposed, double size);

}  // namespace rnla
