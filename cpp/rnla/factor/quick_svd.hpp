// SVDs for the truncated drivers, whose matrices have a moderate norm, and which promise errors
// only of eps times that norm.
//
// Where V holds right singular vectors to that accuracy, the R of A·V = Q·R is diagonal to it too,
// and Q holds the left vectors. Each function checks for that, and leaves any other R to Jacobi.
#pragma once

#include "rnla/factor/svd.hpp"

namespace rnla {

// Values that span more than this ratio get a Jacobi SVD.
constexpr double jacobi_ratio = 64;

// Whether errors of eps times the whole would be large for the shortest column.
template <class T> bool has_graded_columns(ConstView<T> a);

// Jacobi also gets a block with graded columns. U takes over the block's memory.
template <class T> SVD<T> svd_of_block(Matrix<T> block);

// The SVD of A·V·Vᴴ, for an orthonormal V with no more columns than A has rows.
template <class T> SVD<T> svd_in_span(ConstView<T> a, Matrix<T> v);

// The leading `count` triplets of a matrix with no more columns than rows.
template <class T> SVD<T> leading_svd(ConstView<T> a, Index count);

}  // namespace rnla
