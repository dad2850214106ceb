#include "rnla/operators/normalized.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {

template <class T>
NormalizedOperator<T>::NormalizedOperator(const Operator<T>& base, Orientation orientation,
                                          Scaling scaling)
    : Operator<T>(oriented(base.profile(), orientation)), base_(base),
      adjoint_(orientation == Orientation::adjoint),
      exponent_(-exponent_of(base.profile().magnitude)) {
    if (scaling == Scaling::only_up) exponent_ = std::max(exponent_, 0);
    if (scaling == Scaling::if_far_from_one && !is_extreme<T>(2 * exponent_)) exponent_ = 0;
    Profile& profile = this->profile_;
    if (profile.norm) profile.norm = std::ldexp(*profile.norm, exponent_);
    profile.magnitude = std::ldexp(profile.magnitude, exponent_);
    profile.rounding.cancelled = std::ldexp(profile.rounding.cancelled, exponent_);
}

template <class T> Action NormalizedOperator<T>::on_base(Action action) const {
    constexpr Action mirrored[] = {Action::adjoint, Action::forward, Action::cogram, Action::gram};
    return adjoint_ ? mirrored[int(action)] : action;
}

template <class T>
void NormalizedOperator<T>::multiply(Action action, ConstView<T> x, View<T> y) const {
    const bool twice = is_twofold(action);
    if (extreme() && twice) return this->multiply_twice(action, x, y);
    // Scale the shorter block. At the ends of the range, share the scaling between the two.
    const int before = extreme() ? exponent_ / 2 : x.rows < y.rows ? exponent_ : 0;
    Matrix<T> scaled;
    if (before != 0) {
        scaled = copy_of(x, Order::by_rows);
        scale_by_power_of_two(scaled, before);
        x = scaled;
    }
    base_.multiply(on_base(action), x, y);
    scale_by_power_of_two(y, (twice ? 2 : 1) * exponent_ - before);
}

template <class T>
std::pair<Matrix<T>, Matrix<T>> NormalizedOperator<T>::apply_both(Action action,
                                                                  ConstView<T> x) const {
    if (extreme()) return Operator<T>::apply_both(action, x);
    const Matrix<T> scaled = copy_of(x, Order::by_rows);
    scale_by_power_of_two(scaled, exponent_);
    auto both = base_.apply_both(on_base(action), scaled);
    scale_by_power_of_two(both.second, exponent_);
    return both;
}

template <class T> Matrix<T> NormalizedOperator<T>::materialize(bool adjoint) const {
    Matrix<T> a = base_.materialize(adjoint != adjoint_);
    scale_by_power_of_two(a, exponent_);
    return a;
}

template <class T> std::optional<Entries<T>> NormalizedOperator<T>::entries() const {
    std::optional<Entries<T>> found = base_.entries();
    if (!found) return found;
    found->row_weights.resize(base_.rows(), 1);
    for (double& weight : found->row_weights) weight = std::ldexp(weight, exponent_);
    return adjoint_ ? found->adjoint() : found;
}

template <class T> Matrix<T> NormalizedOperator<T>::gram_matrix(Action action) const {
    if (extreme()) return Operator<T>::gram_matrix(action);
    Matrix<T> gram = base_.gram_matrix(on_base(action));
    scale_by_power_of_two(gram, 2 * exponent_);
    return gram;
}

template <class T> Matrix<Double<T>> NormalizedOperator<T>::widened_gram(Action action) const {
    Matrix<Double<T>> gram = base_.widened_gram(on_base(action));
    scale_by_power_of_two(gram, 2 * exponent_);
    return gram;
}

template <class T>
std::optional<double> NormalizedOperator<T>::distance(ConstView<T> left, ConstView<T> right) const {
    const Matrix<T> unscaled = copy_of(right);
    scale_by_power_of_two(unscaled, -exponent_);
    const auto result = adjoint_ ? base_.distance(unscaled.adjoint(), left.adjoint())
                                 : base_.distance(left, unscaled);
    return result ? std::optional(std::ldexp(*result, exponent_)) : std::nullopt;
}

template <class T> std::vector<double> NormalizedOperator<T>::cancelled_lengths() const {
    std::vector<double> lengths = adjoint_ ? std::vector<double>() : base_.cancelled_lengths();
    for (double& length : lengths) length = std::ldexp(length, exponent_);
    return lengths;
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
