// The economy SVD by preconditioned one-sided Jacobi (Drmač and Veselić 2008).
//
//   1. Sort the rows by size, and factor A Π = Q R with pivoting, then R = L Zᴴ.
//   2. Multiply L by an estimate of its right singular vectors (Gao, Ma and Shao 2025; here the
//      estimate is in working precision).
//   3. Run Jacobi sweeps on the result until its columns are orthogonal.
//
// After step 1, L is a well-conditioned matrix with scaled rows. Any orthogonal transformation from
// the right keeps each row to its own relative precision, so step 2 saves sweeps at no cost in
// accuracy, however poor its estimate of the small values' vectors.
//
// A matrix whose rows and columns are of similar sizes needs no step 1. It takes its start from
// gram_rotation.hpp, which errs in each column by eps times that column's own length, and the
// condition number of A with its columns scaled.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

// A = U·diag(s)·Vᴴ, with s descending.
template <class T> struct SVD {
    Matrix<T> u, v;
    std::vector<double> s;
    bool converged = true;

    Index rank() const { return Index(s.size()); }
    void transpose() { std::swap(u, v); }
    void truncate(Index count);
    // Makes the largest entry of each column of V real and positive.
    void fix_signs();
};

// The modulus to give the largest entry of a complex vector once it has been rotated. That rounds
// the others, which must not hand a tie to one of them.
template <class T> Real<T> tie_proof(Real<T> modulus, Index length) {
    return modulus * (1 + (length > 1 ? 4 * eps<T> : 0));
}

// With `vectors` false, U and V are left empty. Throws NonFiniteInput or InputTooLarge.
template <class T> SVD<T> svd(ConstView<T> a, bool vectors = true);

// By Jacobi rotations of the columns of A alone, which keeps the tiny entries of V to their own
// precision. It is quick if they are nearly orthogonal. A has no more columns than rows.
template <class T> SVD<T> svd_by_rotations(ConstView<T> a);

// The power of two that brings the largest of these sizes of rows or columns near 1, unless the
// least would then be near underflow.
template <class T> int safe_exponent(const std::vector<double>& sizes, Index entries);

}  // namespace rnla
