// The solution of least norm of A·X = B, for an A with independent rows, by Householder QR of Aᴴ.
//
// Where long columns depend on each other, their rounding errors can outweigh the short ones, and
// would pass for a cheap way to fit B. So a graded A is first brought to a staircase by pivoted QR,
// which drops what is left of a column once that is noise (Hough and Vavasis 1997).
#pragma once

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct LeastNormSolution {
    Matrix<T> x;
    Matrix<T> r;  // a triangle with the singular values of A
};

// `adjoint` is Aᴴ, by columns. It is overwritten.
template <class T> LeastNormSolution<T> least_norm_by_qr(View<T> adjoint, Matrix<T> b);

}  // namespace rnla
