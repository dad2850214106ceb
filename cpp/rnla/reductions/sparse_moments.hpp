// The means and centred norms of a sparse matrix's columns.
#pragma once

#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// Of `stored`, or with `transposed` its transpose. `size` is its norm.
template <class T>
ColumnMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size,
                                const Counting& counting);

}  // namespace rnla
