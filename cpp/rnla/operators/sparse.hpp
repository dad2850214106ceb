// A sparse matrix in compressed rows or columns, read in place.
//
// Two rare cases work on a copy of the entries: duplicates, which are summed, and centring where
// the means dwarf the spread.
#pragma once

#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/operators/scaled.hpp"

namespace rnla {

// A is `stored`, or with `transposed` its transpose. Checks the structure against `capacity`, the
// length of the arrays of indices and values. Throws NonFiniteInput. A glimpse helps a plan.
template <class T>
Source<T> sparse_source(SparseRows<T> stored, Index capacity, bool transposed, bool center,
                        bool glimpse = false, const ColumnScale& scale = {});

// A - 1·shift, for a piece of a larger matrix. `shift` is 1 × n, or empty. The columns where it is
// not zero are filled in.
template <class T>
std::shared_ptr<const Operator<T>> sparse_block(SparseRows<T> stored, Index capacity,
                                                bool transposed, ConstView<T> shift);

template <class T>
ColumnMoments<T> column_moments(SparseRows<T> stored, Index capacity, bool transposed);

}  // namespace rnla
