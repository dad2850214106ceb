// Singular values and right vectors through bidiagonal form (Golub and Kahan 1965), with errors
// of eps times the norm. They are cheap, so they serve as estimates: Jacobi starts from them, and
// the iterative drivers watch their convergence with them.
#pragma once

#include "rnla/factor/householder.hpp"

namespace rnla {

template <class T> class GolubKahan {
  public:
    struct Vectors {
        std::vector<double> values;  // all of them, descending
        Matrix<T> rows;
    };

    // `a` is column-major with no more columns than rows. It is overwritten, and must outlive this.
    explicit GolubKahan(View<T> a);

    // Xᴴ·V for the matrix V of right singular vectors, in O(n²) for each column of X.
    Vectors products_with(Matrix<T> x) const;
    // The leading `count` columns of V.
    Vectors leading_columns(Index count) const;

  private:
    void reduce(View<T> a, std::vector<T>& taus);
    template <class R> std::vector<double> rotate(View<R> rows) const;

    int exponent_ = 0;
    std::vector<double> diagonal_, upper_;
    HouseholderQR<T> right_;  // acts on all rows but the first
};

}  // namespace rnla
