#include "rnla/operators/gram_sum.hpp"

#include "rnla/kernels/product.hpp"

namespace rnla {

template <class D> Weights GramSum<D>::with_unit(Weights weights, Index rows) const {
    if (exponent_ != 0) weights.resize(rows, 1);
    for (double& weight : weights) weight = std::ldexp(weight, exponent_);
    return weights;
}

template <class D>
template <class T>
void GramSum<D>::add(ConstView<T> a, ConstView<T> offset, const Weights& weights) {
    if constexpr (!std::is_same_v<T, D>)
        if (summing_ == Summing::in_double)
            return std::get<0>(dense_).add_widened(a, offset, with_unit(weights, a.rows));
    std::get<DenseGramSum<T>>(dense_).add(a, offset, with_unit(weights, a.rows));
}

template <class D>
template <class T>
void GramSum<D>::add(const SparseRows<T>& s, const SparseGramPlan& plan, const Weights& weights) {
    std::get<SparseGramSum<T>>(sparse_).add(s, plan,
                                            with_unit(weights, plan.transposed ? s.cols : s.rows));
}

template <class D> void GramSum<D>::add_row(ConstView<D> row, double sign) {
    const double unit = std::ldexp(1.0, exponent_);
    for (Index j = 0; j < order_; ++j) waiting_.push_back(unit * row(0, j));
    signs_.push_back(sign);
    // Until there are many, they take less room than a further matrix would.
    if (Index(signs_.size()) >= 64 + order_ / 4) add_waiting_rows();
}

template <class D> void GramSum<D>::add_waiting_rows() {
    if (!total_.data) total_ = Matrix<D>::zeros(order_, order_);
    if (signs_.empty()) return;
    const ConstView<D> rows{waiting_.data(), Index(signs_.size()), order_, order_, 1};
    const Matrix<D> signed_rows = copy_of(rows, Order::by_rows);
    scale_rows(signed_rows, signs_);
    multiply(rows.adjoint(), signed_rows, total_, 1, 1);
    waiting_.clear(), signs_.clear();
}

template <class D> Matrix<D> GramSum<D>::release() {
    using S = Single<D>;
    const auto add_sparse = [&](Matrix<D> gram) {
        if (is_complex<D> && action_ == Action::cogram) copy(gram.conjugate(), gram);
        add_or_take(std::move(gram), total_);
    };
    auto& [dense, dense_single] = dense_;
    auto& [sparse, sparse_single] = sparse_;
    if (!dense.is_empty()) add_or_take(dense.release().gram, total_);
    if (!dense_single.is_empty()) add_or_take(converted<D, S>(dense_single.release().gram), total_);
    if (!sparse.is_empty()) add_sparse(sparse.release());
    if (!sparse_single.is_empty()) add_sparse(converted<D, S>(sparse_single.release()));
    const bool corrected = centers_ || !signs_.empty();
    add_waiting_rows();
    if (centers_) {
        const Matrix<D> e(order_, 1);
        fill(e, D(1 / std::sqrt(double(order_))));
        for (const View<D> side : {View<D>(total_), total_.transposed()})
            subtract_product(e, product(e.adjoint(), side), side);
    }
    if (corrected) mirror_upper(total_);
    for (Index j = 0; j < order_; ++j) total_(j, j) = std::real(total_(j, j));
    return std::move(total_);
}

template class GramSum<double>;
template class GramSum<std::complex<double>>;
#define RNLA_INSTANTIATE(T)                                                            \
    template void GramSum<Double<T>>::add(ConstView<T>, ConstView<T>, const Weights&); \
    template void GramSum<Double<T>>::add(const SparseRows<T>&, const SparseGramPlan&, \
                                          const Weights&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
