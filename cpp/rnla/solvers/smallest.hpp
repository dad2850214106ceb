// The last k singular triplets of a matrix in memory, to a residual of tol·s + 500·eps·s1. The work
// is in double precision.
//
// The right vectors are those of the smallest eigenvalues of AᴴA. A sparse matrix first tries
// pencil_pairs.hpp on that, and keeps the answer unless squaring has lost the largest wanted value.
// Otherwise they come from an inverse that does not square: see smallest/gram_inverse.hpp. Either
// way the values come from A·V, and the triplets are refined and measured on A.
#pragma once

#include "rnla/operators/direct_solver.hpp"
#include "rnla/solvers/eigenpairs.hpp"

namespace rnla {

// It takes the count, tol, cap and progress from the options. Throws FactorsTooLarge.
template <class T>
Approximation<T> smallest_triplets(Source& a, const EigenOptions& options, const FactorMeans& means,
                                   Random& random);

}  // namespace rnla
