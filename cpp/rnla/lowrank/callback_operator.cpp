#include "rnla/lowrank/callback_operator.hpp"

#include <stdexcept>

#include "rnla/core/random.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

template <class T> class CallbackOperator final : public Operator<T> {
  public:
    CallbackOperator(Index rows, Index cols, OperatorTraits traits, ProductCallback<T> callback)
        : Operator<T>(rows, cols, traits), callback_(std::move(callback)) {
        this->traits_.magnitude = traits.norm ? *traits.norm : try_out();
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (action == Action::cogram || (action == Action::gram && !this->traits_.costly_passes))
            this->multiply_twice(action, x, y);
        else if (x.cols > 0) callback_(action, x, y);
    }

  private:
    double try_out() const {
        const Matrix<T> x(this->cols_, 1);
        Random(1).fill_uniform(x);
        normalize(x);
        const Matrix<T> y = this->apply(Action::forward, x);
        const double forward = normalize(y);
        const Matrix<T> z = this->apply(Action::adjoint, y);
        // yᴴ·A·x both ways. The test is loose, to let inexact operators through.
        const double magnitude = norm(z),
                     mismatch = std::abs(product(x.adjoint(), z)(0, 0) - Real<T>(forward));
        if (mismatch > 0.02 * forward + 1000 * eps<T> * magnitude)
            throw std::invalid_argument(
                "A's rmatvec is not the adjoint of its matvec: it must multiply by the conjugate "
                "transpose");
        return magnitude;
    }

    ProductCallback<T> callback_;
};

}  // namespace

template <class T>
Source<T> callback_source(Index rows, Index cols, OperatorTraits traits,
                          ProductCallback<T> callback, bool center) {
    const auto op = std::make_shared<CallbackOperator<T>>(rows, cols, traits, std::move(callback));
    if (!center) return {op, {}};
    Matrix<T> mean = column_means(*op);
    auto result = centered<T>(op, mean, std::nullopt);
    return {std::move(result), std::move(mean)};
}

#define RNLA_INSTANTIATE(T) \
    template Source<T> callback_source(Index, Index, OperatorTraits, ProductCallback<T>, bool);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
