// Block Gram-Schmidt with Cholesky QR, repeated until a round changes little (Stathopoulos and Wu
// 2002). A block too ill-conditioned for Cholesky goes through Householder QR instead.
#pragma once

#include "rnla/core/matrix.hpp"
#include "rnla/core/random.hpp"

namespace rnla {

// Makes `block` orthonormal, and orthogonal to the orthonormal `basis`. Returns C such that
//     old block = [basis, new block]·C,
// to working precision. Directions that the block lacks are filled in at random, so the two
// together must not have more columns than rows.
//
// If the block is known to overlap mainly the last `recent` columns of the basis, the first round
// looks at those alone.
template <class T>
Matrix<T> extend_basis(ConstView<T> basis, View<T> block, Random& random, Index recent = -1);

// The same with no basis. Returns the square C, which need not be triangular.
template <class T> Matrix<T> orthonormalize(View<T> block);

// Takes the span of `basis` out of `block`, once. Returns the coefficients.
template <class T> Matrix<T> project_out(ConstView<T> basis, View<T> block);

}  // namespace rnla
