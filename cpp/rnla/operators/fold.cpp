#include "rnla/operators/fold.hpp"

#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
Fold<T>::Fold(const Transform& transform, Index rows, Means means)
    : means_(means), weights_(transform.weights), exponent_(transform.exponent),
      moderate_(transform.is_moderate(entry_type<T>)) {
    if (transform.deferred.empty()) return;
    const double root = std::sqrt(double(rows));
    e_ = Matrix<T>(rows, 1), w_ = row_as<T>(transform.deferred);
    fill<T>(e_, Real<T>(1 / root));
    scale<T>(w_, Real<T>(root));
}

template <class T> bool Fold<T>::takes(Action action) const {
    return !is_gram(action) ||
           (moderate_ && !is_extreme<T>(exponent_) && (!w_.data || means_ == Means::exact));
}

template <class T> void Fold<T>::remove_means(View<T> block) const {
    subtract_product<T>(e_, product(e_.adjoint(), block), block);
}

template <class T>
void Fold<T>::multiply(const Products& products, Action action, ConstView<T> x, View<T> y) const {
    const bool weighs = takes_columns(action) && !weights_.empty(),
               projects = w_.data && (action == Action::gram_of_adjoint || means_ == Means::rough),
               projects_first = projects && !takes_columns(action);
    // The shorter block is scaled. Near the ends of the range the two share the scaling, and only
    // a block of about unit length can meet extreme weights.
    const int before = !moderate_                 ? -exponent_of(norm(x))
                       : is_extreme<T>(exponent_) ? exponent_ / 2
                       : x.rows < y.rows          ? exponent_
                                                  : 0;
    Matrix<T> own;
    if (before != 0 || weighs || projects_first) {
        x = own = copy_of(x, Order::by_rows);
        scale_by_power_of_two<T>(own, before);
        if (weighs) scale_rows<T>(own, weights_);
        if (projects_first) remove_means(own);
    }

    static const Weights none;
    products(action, x, y, action == Action::gram_of_adjoint ? weights_ : none);

    if (projects) {
        if (!gives_columns(action)) remove_means(y);
    } else if (w_.data) {
        const ConstView<T> e = e_, w = w_, left = gives_columns(action) ? w.adjoint() : e,
                           right = takes_columns(action) ? w : e.adjoint();
        subtract_product<T>(left, product(right, x), y);
    }
    if (gives_columns(action)) scale_rows(y, weights_);
    scale_by_power_of_two(y, (is_gram(action) ? 2 : 1) * exponent_ - before);
}

#define RNLA_INSTANTIATE(T) template class Fold<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
