// A sparse matrix in compressed rows or columns, read in place.
//
// Two rare cases work on a copy of the entries: duplicates, which are summed, and centring where
// the means dwarf the spread.
#pragma once

#include "rnla/kernels/kernels.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

// A is `stored`, or with `transposed` its transpose. Checks the structure against `capacity`, the
// length of the arrays of indices and values. Throws NonFiniteInput. A glimpse helps a plan.
template <class T>
Source<T> sparse_source(SparseRows<T> stored, Index capacity, bool transposed, bool center,
                        bool glimpse = false);

}  // namespace rnla
