#include "rnla/operators/fold.hpp"

#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
Fold<T>::Fold(const Transform& transform, Index rows, Means means)
    : means_(means), row_weights_(transform.row_weights), weights_(transform.weights),
      exponent_(transform.exponent), moderate_(transform.is_moderate(entry_type<T>) &&
                                               transform.has_moderate_rows(entry_type<T>)) {
    if (transform.deferred.empty()) return;
    e_ = constant_vector<T>(rows, row_weights_);
    w_ = row_as<T>(transform.deferred, length_of_ones(rows, row_weights_));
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
    const bool from_columns = takes_columns(action), to_columns = gives_columns(action),
               projects = w_.data && (action == Action::gram_of_adjoint || means_ == Means::rough),
               projects_first = projects && !from_columns;
    // The shorter block is scaled. Near the ends of the range the two share the scaling, and only
    // a block of about unit length can meet extreme weights.
    const int before = !moderate_                 ? -exponent_of(norm(x))
                       : is_extreme<T>(exponent_) ? exponent_ / 2
                       : x.rows < y.rows          ? exponent_
                                                  : 0;
    Matrix<T> own, along_means;
    if (before != 0 || projects_first || !(from_columns ? weights_ : row_weights_).empty()) {
        x = own = copy_of(x, Order::by_rows);
        scale_by_power_of_two<T>(own, before);
        if (from_columns) scale_rows<T>(own, weights_);
        if (projects_first) remove_means(own);
    }
    if (w_.data && !projects)
        along_means = product(from_columns ? ConstView<T>(w_) : e_.adjoint(), x);
    if (!from_columns) scale_rows<T>(own, row_weights_);

    static const Weights none;
    products(action, x, y, !is_gram(action) ? none : from_columns ? row_weights_ : weights_);

    if (!to_columns) scale_rows(y, row_weights_);
    if (projects && !to_columns) remove_means(y);
    if (along_means.data)
        subtract_product<T>(to_columns ? w_.adjoint() : ConstView<T>(e_), along_means, y);
    if (to_columns) scale_rows(y, weights_);
    scale_by_power_of_two(y, (is_gram(action) ? 2 : 1) * exponent_ - before);
}

#define RNLA_INSTANTIATE(T) template class Fold<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
