// Operators that have the Gram matrix of the short side at hand.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// `op`, which now gives `gram` at no cost.
template <class T>
std::shared_ptr<const Operator<T>> with_gram(std::shared_ptr<const Operator<T>> op, Matrix<T> gram);

// Some matrix with this Gram matrix, for one-sided methods: it serves Action::gram alone.
template <class T> class GramOperator final : public Operator<T> {
  public:
    // `gram` must outlive this.
    explicit GramOperator(ConstView<T> gram);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;

  private:
    ConstView<T> gram_;
};

}  // namespace rnla
