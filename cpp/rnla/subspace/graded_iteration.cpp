#include "rnla/subspace/graded_iteration.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
GradedIteration<T>::GradedIteration(const Operator<T>& op, Matrix<T> v, Matrix<T> excluded)
    : op_(&op), excluded_(excluded.cols > 0 ? std::move(excluded) : Matrix<T>(v.rows, 0)) {
    take_basis(std::move(v));
}

template <class T> void GradedIteration<T>::step() {
    project_out_deeply<T>(excluded_, image_, range());
    take_basis(graded_basis<T>(image_));
}

template <class T> void GradedIteration<T>::take_basis(Matrix<T> v) {
    factors_ = {};
    factors_ = svd_by_rotations<T>(op_->apply(Action::forward, v));
    const Matrix<T> rotation = std::exchange(factors_.v, product(v, factors_.v));
    image_ = op_->apply(Action::adjoint, factors_.u);
    column_norms_ = row_norms<T>(image_);

    const Matrix<T> outside = copy_of(image_);
    project_out_basis(outside);
    errors_ = {factors_.s, rnla::column_norms<T>(outside),
               rounding_levels<T>(factors_.v, column_norms_),
               rounding_levels<T>(rotation, rounding_levels<T>(v, column_norms_))};
}

template <class T> double GradedIteration<T>::range() const {
    const std::vector<double>& s = factors_.s;
    const auto least = std::find_if(s.rbegin(), s.rend(), [](double value) { return value > 0; });
    return least == s.rend() ? 1 : *least / s[0];
}

template <class T> void GradedIteration<T>::project_out_basis(View<T> block) const {
    project_out_deeply<T>(side_by_side<T>(factors_.v, excluded_), block, range());
}

template <class T> Triplets<T> GradedIteration<T>::release() {
    std::vector<double> residuals = measure_residuals<T>(factors_, image_);
    return {std::move(factors_), std::move(residuals)};
}

#define RNLA_INSTANTIATE(T) template class GradedIteration<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
