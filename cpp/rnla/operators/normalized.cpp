#include "rnla/operators/normalized.hpp"

#include "rnla/core/errors.hpp"

namespace rnla {
namespace {

template <class T> int normalizing_exponent(const Profile& op, Scaling scaling) {
    const int exponent = -exponent_of(op.magnitude);
    if (scaling == Scaling::only_up) return std::max(exponent, 0);
    return scaling == Scaling::if_far_from_one && !is_extreme<T>(2 * exponent) ? 0 : exponent;
}

}  // namespace

template <class T>
NormalizedOperator<T>::NormalizedOperator(const Operator<T>& base, Orientation orientation,
                                          Scaling scaling)
    : Operator<T>(oriented(
          base.profile().times_power_of_two(normalizing_exponent<T>(base.profile(), scaling)),
          orientation)),
      base_(base), adjoint_(orientation == Orientation::adjoint),
      exponent_(normalizing_exponent<T>(base.profile(), scaling)),
      fold_({{}, {}, {}, exponent_}, 0, Means::exact) {}

template <class T> Action NormalizedOperator<T>::on_base(Action action) const {
    constexpr Action mirrored[] = {Action::adjoint, Action::forward, Action::gram_of_adjoint,
                                   Action::gram};
    return adjoint_ ? mirrored[int(action)] : action;
}

template <class T>
void NormalizedOperator<T>::multiply(Action action, ConstView<T> x, View<T> y) const {
    if (!fold_.takes(action)) return this->multiply_twice(action, x, y);
    fold_.multiply([this](Action own, ConstView<T> in, View<T> out,
                          const Weights&) { base_.multiply(own, in, out); },
                   on_base(action), x, y);
}

template <class T>
std::pair<Matrix<T>, Matrix<T>> NormalizedOperator<T>::apply_halves(Action action,
                                                                    ConstView<T> x) const {
    if (!fold_.takes(action)) return Operator<T>::apply_halves(action, x);
    const Matrix<T> scaled = copy_of(x, Order::by_rows);
    scale_by_power_of_two<T>(scaled, exponent_);
    auto halves = base_.apply_halves(on_base(action), scaled);
    if (halves.second.data) scale_by_power_of_two<T>(halves.second, exponent_);
    return halves;
}

template <class T> Matrix<T> NormalizedOperator<T>::gram_matrix(Action action) const {
    if (!fold_.takes(action)) return Operator<T>::gram_matrix(action);
    Matrix<T> gram = base_.gram_matrix(on_base(action));
    scale_by_power_of_two<T>(gram, 2 * exponent_);
    return gram;
}

template <class T> Matrix<Double<T>> NormalizedOperator<T>::gram_in_double(Action action) const {
    if constexpr (std::is_same_v<T, Double<T>>) return gram_matrix(action);
    Matrix<Double<T>> gram = base_.gram_in_double(on_base(action));
    scale_by_power_of_two<Double<T>>(gram, 2 * exponent_);
    return gram;
}

template <class T> OperatorPtr<Single<T>> NormalizedOperator<T>::in_single(int exponent) const {
    using S = Single<T>;
    const OperatorPtr<S> base = base_.in_single(exponent_ + exponent);
    const Orientation orientation = adjoint_ ? Orientation::adjoint : Orientation::as_given;
    return {new NormalizedOperator<S>(*base, orientation, Scaling::if_far_from_one),
            [base](const Operator<S>* own) { delete own; }};
}

template <class T> std::optional<Entries> NormalizedOperator<T>::entries() const {
    std::optional<Entries> found = base_.entries();
    if (found) found->transform.exponent += exponent_, found->is_adjoint ^= adjoint_;
    return found;
}

template <class T>
void NormalizedOperator<T>::restore(SVD<T>& factors, std::vector<double>& residuals) const {
    if (adjoint_) factors.transpose();
    for (double& value : factors.s) value = std::ldexp(value, -exponent_);
    for (double& value : residuals) value = std::ldexp(value, -exponent_);
    if (factors.rank() > 0 && factors.s[0] > std::numeric_limits<Real<T>>::max())
        throw InputTooLarge();
}

#define RNLA_INSTANTIATE(T) template class NormalizedOperator<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
