// Eigenpairs of a Hermitian matrix: blocked Householder reduction to tridiagonal form (Dongarra,
// Sorensen and Hammarling 1989), and then divide and conquer. Errors are eps times the norm.
#pragma once

#include "rnla/factor/householder.hpp"
#include "rnla/factor/tridiagonal_eigen.hpp"

namespace rnla {

template <class T> class HermitianEigen {
  public:
    // Finds all the values, and keeps the means to form the leading `count` vectors.
    HermitianEigen(ConstView<T> a, Index count) : HermitianEigen(a, count, nullptr) {}
    // The same, and frees the matrix as soon as it can.
    HermitianEigen(Matrix<T>&& a, Index count) : HermitianEigen(View<T>(a), count, &a) {}

    // Descending.
    const std::vector<double>& values() const { return tridiagonal_.values; }
    Matrix<T> vectors(const std::vector<Index>& which) const;
    Matrix<T> leading_vectors(Index count) const;
    // Xᴴ·V for those vectors V, in O(n²) for each column of X.
    Matrix<T> products_with(Matrix<T> x) const;

  private:
    HermitianEigen(ConstView<T> a, Index count, Matrix<T>* owner);

    Matrix<T> storage_;
    HouseholderQR<T> reflectors_;  // they act on all rows but the first
    Eigenpairs<double> tridiagonal_;
};

// The flops for all the values of a matrix of order n, and k vectors. `term` is those in a
// multiply-add, and `scalar` how many a step of scalar work in double is worth. Tuned on
// bench/{cliffs,pca}.py.
constexpr double hermitian_eigen_cost(double n, double k, double term = 2, double scalar = 1) {
    return n * n * (term * (3 * n + 2.5 * k) + 4000 * scalar);
}

}  // namespace rnla
