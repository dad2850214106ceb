#include "rnla/operators/gram.hpp"

#include <stdexcept>

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/dense.hpp"

namespace rnla {
namespace {

template <class T> class OperatorWithGram final : public Operator<T> {
  public:
    OperatorWithGram(std::shared_ptr<const Operator<T>> base, Matrix<T> gram)
        : Operator<T>(base->profile()), base_(std::move(base)), gram_(std::move(gram)) {
        this->profile_.cost.gram_flops = 0;
    }

    // Products still read A, as they are what measures the Gram matrix's errors.
    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        base_->multiply(action, x, y);
    }
    Matrix<T> materialize(bool adjoint) const override { return base_->materialize(adjoint); }
    Matrix<T> gram_matrix(Action action) const override {
        return action == short_side_action(this->profile_) ? copy_of(gram_)
                                                           : base_->gram_matrix(action);
    }
    Matrix<Double<T>> widened_gram(Action action) const override {
        return base_->widened_gram(action);
    }
    std::optional<double> distance(ConstView<T> left, ConstView<T> right) const override {
        return base_->distance(left, right);
    }
    std::shared_ptr<const Operator<Single<T>>> rounded(double factor) const override {
        return base_->rounded(factor);
    }

  private:
    std::shared_ptr<const Operator<T>> base_;
    Matrix<T> gram_;
};

}  // namespace

template <class T>
std::shared_ptr<const Operator<T>> with_gram(std::shared_ptr<const Operator<T>> op,
                                             Matrix<T> gram) {
    return std::make_shared<OperatorWithGram<T>>(std::move(op), std::move(gram));
}

template <class T>
GramOperator<T>::GramOperator(ConstView<T> gram)
    : Operator<T>(gram.rows, gram.cols), gram_(gram.adjoint()) {
    this->profile_.cost = dense_profile(gram).cost;
    this->profile_.cost.column_flops /= 2;  // one product stands for two
}

template <class T> void GramOperator<T>::multiply(Action action, ConstView<T> x, View<T> y) const {
    if (action != Action::gram) throw std::logic_error("a Gram matrix has no long vectors");
    rnla::multiply(gram_, x, y);
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template class GramOperator<T>;                                                           \
    template std::shared_ptr<const Operator<T>> with_gram(std::shared_ptr<const Operator<T>>, \
                                                          Matrix<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
