// The triplets of a matrix whose largest values dominate the others.
//
//   1. Graded subspace iteration settles the dominant triplets. That is quick, as they dominate.
//   2. The ordinary routes find the rest in what those leave of A. If some of them dominate in
//      their turn, it goes back to step 1.
//   3. Jacobi rotations join the two sets, and the whole is measured at each value's own scale.
#pragma once

#include "rnla/solvers/truncated.hpp"

namespace rnla {

// `v` holds k orthonormal right vectors to start from. `leading` says that they miss no value, at
// its own scale. The signs are not yet fixed.
template <class T>
Approximation<T> solve_by_deflation(const Operator<T>& op, Orientation orientation, Matrix<T> v,
                                    bool leading, const TruncatedOptions& options, Random& random,
                                    Iterations& iterations);

}  // namespace rnla
