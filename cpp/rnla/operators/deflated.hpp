// A·(I - V·Vᴴ), for orthonormal right singular vectors V of far larger values than the rest.
//
// The projections are repeated until nothing of V is left that A could blow up again. If the
// columns of A are graded, and V has its tiny entries right (see factor/graded.hpp), the products
// then have the errors of the short columns alone.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

template <class T> class DeflatedOperator final : public Operator<T> {
  public:
    // `magnitude` is about the norm of what is left. `base` and `v` must outlive this.
    DeflatedOperator(const Operator<T>& base, ConstView<T> v, double magnitude);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;
    Matrix<T> gram_matrix(Action action) const override;

  private:
    void project(View<T> block) const;
    bool base_squares_are_in_range() const;

    const Operator<T>& base_;
    ConstView<T> v_;
};

}  // namespace rnla
