#include "rnla/operators/deflated.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
DeflatedOperator<T>::DeflatedOperator(const Operator<T>& base, ConstView<T> v, double magnitude,
                                      double level)
    : Operator<T>(base.profile()), base_(base), v_(v) {
    Profile& profile = this->profile_;
    profile.norm.reset();
    profile.magnitude = magnitude;
    profile.can.copy_entries = profile.can.r_factor = false;
    profile.cost.single_block = 0;
    profile.cost.gram_in_double = HUGE_VAL;
    profile.cancelled_lengths = profile.sample = {};
    const bool in_range =
        base.profile().magnitude < std::sqrt(double(std::numeric_limits<Real<T>>::max())) / 16;
    // A Gram matrix squares what cancels, and so does a Gram product that subtracts means last.
    const bool little_cancels = level <= 4 * magnitude;
    fused_ = in_range && (little_cancels || profile.rounding.cancelled == 0);
    // In A·Aᴴ, the long columns dominate every entry.
    if (!in_range || !little_cancels || profile.rows < profile.cols) profile.cost.gram = HUGE_VAL;
    profile.rounding = {eps<T>};  // whoever deflates has to measure the whole result
}

template <class T> void DeflatedOperator<T>::project(View<T> block) const {
    project_out_deeply(v_, block, this->profile_.magnitude / base_.profile().magnitude);
}

template <class T>
void DeflatedOperator<T>::multiply(Action action, ConstView<T> x, View<T> y) const {
    if (action == Action::gram_of_adjoint || (action == Action::gram && !fused_))
        return this->multiply_twice(action, x, y);
    Matrix<T> projected;
    if (action != Action::adjoint) {
        projected = copy_of(x, Order::by_rows);
        project(projected);
        x = projected;
    }
    base_.multiply(action, x, y);
    if (action != Action::forward) project(y);
}

template <class T> Matrix<T> DeflatedOperator<T>::gram_matrix(Action action) const {
    if (action != Action::gram || !this->profile_.cost.has_gram())
        return Operator<T>::gram_matrix(action);
    const Matrix<T> half = base_.gram_matrix(action);
    project(half);
    Matrix<T> gram = copy_of(half.adjoint());
    project(gram);
    return gram;
}

template <class T>
FunctionOperator<T> compression(const Operator<T>& base, ConstView<T> v, double depth,
                                double shift) {
    Profile profile = base.profile();
    profile.rounding.bounded = false;
    return {profile, [&base, v, depth, shift](ConstView<T> x, View<T> y) {
                const Matrix<T> outside = copy_of(x, Order::by_rows);
                project_out_deeply<T>(v, outside, depth);
                base.multiply(Action::forward, outside, y);
                project_out_deeply(v, y, depth);
                if (shift != 0) multiply<T>(v, product(v.adjoint(), x), y, Real<T>(shift), 1);
            }};
}

#define RNLA_INSTANTIATE(T)             \
    template class DeflatedOperator<T>; \
    template FunctionOperator<T> compression(const Operator<T>&, ConstView<T>, double, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
