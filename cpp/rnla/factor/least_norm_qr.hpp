// The solution of least norm of A·X = B, for an A with independent rows, by Householder QR of Aᴴ.
//
// Where long columns depend on each other, their rounding errors can outweigh the short ones, and
// would pass for a cheap way to fit B. So a graded A is first brought to a staircase by pivoted QR,
// which drops what is left of a column once that is noise (Hough and Vavasis 1997).
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct LeastNormSolution {
    Matrix<T> x;
    Matrix<T> r;  // an R factor with the singular values of A
};

// `adjoint` is Aᴴ, by columns. It is overwritten. Its entries may have errors of `entry_eps`.
template <class T>
LeastNormSolution<T> least_norm_by_qr(View<T> adjoint, Matrix<T> b, double entry_eps = 0);

// Independent rows of A, and what the least squares solution of A·X = B makes of them. These
// equations have that solution too, and as it meets them, their sizes no longer matter.
template <class T> struct IndependentRows {
    std::vector<Index> rows;
    Matrix<T> fitted;
};

// By the same staircase, of Aᴴ, for rows of any sizes. Each has errors of eps times its `level`.
template <class T>
IndependentRows<T> fit_independent_rows(ConstView<T> a, ConstView<T> b, std::vector<double> levels,
                                        Index rank);

}  // namespace rnla
