#include "rnla/operators/callback.hpp"

#include <stdexcept>

#include "rnla/core/random.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/scaled.hpp"

namespace rnla {
namespace {

template <class T> class MatrixFreeOperator final : public Operator<T> {
  public:
    MatrixFreeOperator(Index rows, Index cols, ProductCallback<T> callback, bool has_adjoint)
        : Operator<T>(rows, cols), callback_(std::move(callback)), has_adjoint_(has_adjoint) {
        Profile& profile = this->profile_;
        profile.magnitude = try_out();
        profile.cost.column_flops =
            2 * double(rows) * double(std::min(cols, cost::callback::entries_per_row));
        profile.cost.block = cost::callback::block;
        profile.rounding.bounded = false;
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (is_twofold(action)) this->multiply_twice(action, x, y);
        else if (x.cols > 0) callback_(has_adjoint_ ? action : Action::forward, x, y);
    }

  private:
    double try_out() const {
        const Matrix<T> x(this->cols(), 1);
        Random(1).fill_uniform(x);
        normalize(x);
        const Matrix<T> y = this->apply(Action::forward, x);
        const double forward = normalize(y);
        const Matrix<T> z = this->apply(Action::adjoint, y);
        if (!has_adjoint_) return std::max(forward, norm(z));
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
    bool has_adjoint_;
};

// A user's running sum over many rows can lose most of its digits. So each row is weighed against
// the first of its small group, those against the first of a larger group, and so on. The weights
// add up to one, and the partial sums stay small until few rows are left.
template <class T> Matrix<T> means_by_differences(const Operator<T>& op) {
    constexpr Index growth = 7, few = 64;  // an odd group size spreads over vector lanes
    const Index m = op.rows();
    Index levels = 1;
    for (Index group = 1; group * few < m; group *= growth) ++levels;
    const double unit = std::ldexp(1.0, -std::ilogb(double(m)));
    const Matrix<T> weights = Matrix<T>::zeros(m, levels, Order::by_rows);
    for (Index level = 0, group = 1; level < levels; ++level, group *= growth)
        for (Index i = 0; i < m; i += group) {
            weights(i, level) = Real<T>(unit * double(std::min(group, m - i)));
            if (level > 0) weights(i, level - 1) -= weights(i, level);
        }
    const Matrix<T> sums = op.apply(Action::adjoint, weights);
    Matrix<T> mean = Matrix<T>::zeros(1, op.cols(), Order::by_rows);
    for (Index j = 0; j < mean.cols; ++j) {
        for (Index level = 0; level < levels; ++level) mean(0, j) += conj(sums(j, level));
        mean(0, j) /= Real<T>(unit * double(m));
    }
    return mean;
}

}  // namespace

template <class T>
Source<T> matrix_free_source(Index rows, Index cols, ProductCallback<T> callback, bool center,
                             const std::vector<double>& divisors) {
    Source<T> source{std::make_shared<MatrixFreeOperator<T>>(rows, cols, std::move(callback), true),
                     {},
                     divisors};
    if (center) {
        source.mean = means_by_differences(*source.op);
        source.op = centered<T>(source.op, source.mean, std::nullopt);
    }
    if (!divisors.empty()) source.op = scaled_unseen(source.op, divisors);
    return source;
}

template <class T> Source<T> self_adjoint_source(Index order, ProductCallback<T> callback) {
    return {std::make_shared<MatrixFreeOperator<T>>(order, order, std::move(callback), false), {}};
}

#define RNLA_INSTANTIATE(T)                                                       \
    template Source<T> self_adjoint_source(Index, ProductCallback<T>);            \
    template Source<T> matrix_free_source(Index, Index, ProductCallback<T>, bool, \
                                          const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
