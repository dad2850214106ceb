// A square matrix as the product of two factors that are easy to solve with.
#pragma once

#include <memory>
#include <optional>

#include "rnla/kernels/sparse_triangle.hpp"

namespace rnla {

enum class Factor { left, right };

// Symmetric pivoting keeps to the diagonal of a Hermitian matrix. It is stable if that is definite,
// and each factor is then the other's adjoint. Partial pivoting is stable for any matrix.
enum class Pivoting { symmetric, partial };

template <class T> class Factorization {
  public:
    virtual ~Factorization() = default;

    // The results are by rows.
    virtual Matrix<T> times(Factor factor, ConstView<T> x) const = 0;
    virtual Matrix<T> solve(Factor factor, ConstView<T> b) const = 0;
    Matrix<T> solve(ConstView<T> b) const { return solve(Factor::right, solve(Factor::left, b)); }

    // The negative pivots, if all were on the diagonal. By Sylvester's law of inertia, there are
    // as many negative eigenvalues.
    std::optional<Index> negative;
    double column_cost = 0;  // of a whole solve
};

// It is null where a pivot is zero.
template <class T> using FactorizationPtr = std::unique_ptr<const Factorization<T>>;

// Rᴴ·diag(±1)·R, or Householder QR in place of partial pivoting.
template <class T> FactorizationPtr<T> dense_factorization(Matrix<T> a, Pivoting pivoting);

// What a sparse LU gives: the rows' places are the lower triangle's, and the columns' the upper's.
template <class T> struct SparseLU {
    SparseTriangle<T> lower, upper;
};

template <class T> FactorizationPtr<T> sparse_factorization(SparseLU<T> lu);

// That of a solve with one vector, for so many entries in both triangles. Tuned on bench/modes.py.
template <class T> constexpr double sparse_solve_cost(double entries, double order) {
    return parts<T> * parts<T> * (15 * entries + 150 * order);
}
// A dense one waits for memory too.
template <class T> constexpr double dense_solve_cost(double order) {
    return parts<T> * parts<T> * 6 * order * order;
}

}  // namespace rnla
