// A·(I - V·Vᴴ), for orthonormal right singular vectors V that may have far larger values than the
// rest.
//
// The projections are repeated until nothing of V is left that A could blow up again. If the
// columns of A are graded, and V has its tiny entries right (see factor/graded.hpp), the products
// then have the errors of the short columns alone.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

template <class T> class DeflatedOperator final : public Operator<T> {
  public:
    // `magnitude` is about the norm of what is left. `level` is that of the terms which cancel in
    // a product with it. `base` and `v` must outlive this.
    DeflatedOperator(const Operator<T>& base, ConstView<T> v, double magnitude, double level);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;
    Matrix<T> gram_matrix(Action action) const override;

  private:
    void project(View<T> block) const;

    const Operator<T>& base_;
    ConstView<T> v_;
    bool fused_;  // whether the base's own Gram products will do
};

// For a Hermitian A: P·A·P + shift·V·Vᴴ, where P takes V out to `depth` times eps.
template <class T>
FunctionOperator<T> compression(const Operator<T>& base, ConstView<T> v, double depth,
                                double shift = 0);

}  // namespace rnla
