#include "rnla/subspace/graded_iteration.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
GradedIteration<T>::GradedIteration(const Operator<T>& op, Matrix<T> v, Matrix<T> excluded,
                                    Index zeros)
    : op_(&op), excluded_(excluded.cols > 0 ? std::move(excluded) : Matrix<T>(v.rows, 0)),
      zeros_(zeros) {
    take_basis(std::move(v));
}

template <class T> void GradedIteration<T>::step() {
    take_basis(refined_basis(image_.cols - zeros_));
}

template <class T> Matrix<T> GradedIteration<T>::refined_basis(Index count) const {
    if (count == 0) return Matrix<T>(image_.rows, 0);
    if (excluded_.cols == 0) return graded_basis<T>(image_.col_range(0, count));
    // The QR would mistake the rounding errors in dependent long rows for a direction, so the image
    // is put together again without them. Enough of V goes in to give it full rank.
    const Matrix<T> outside = copy_of(image_.col_range(0, count)),
                    within = copy_of(factors_.v.col_range(0, count));
    project_out_basis(outside);
    std::vector<T> weights(count);
    for (Index i = 0; i < count; ++i) {
        const double weight = std::max(factors_.s[i], 16 * std::sqrt(eps<T>) * errors_.outside[i]);
        weights[i] = Real<T>(weight > 0 ? -weight : -range() * factors_.s[0]);
    }
    scale_columns(within, weights);
    subtract(outside, within, within);
    Matrix<T> basis = graded_basis<T>(within);
    project_out_deeply<T>(excluded_, basis, 1);
    return basis;
}

template <class T> void GradedIteration<T>::take_basis(Matrix<T> v) {
    factors_ = {};
    if (zeros_ > 0) v = side_by_side<T>(v, excluded_.col_range(0, zeros_));
    Matrix<T> left = op_->apply(Action::forward, v);
    fill(left.col_range(v.cols - zeros_, zeros_), T(0));
    factors_ = svd_by_rotations<T>(left);
    left = {};
    const Matrix<T> rotation = std::exchange(factors_.v, product(v, factors_.v));
    image_ = op_->apply(Action::adjoint, factors_.u);
    column_norms_ = row_norms<T>(image_);

    const Matrix<T> outside = copy_of(image_);
    project_out_basis(outside);
    errors_ = {factors_.s, rnla::column_norms<T>(outside),
               rounding_levels<T>(factors_.v, column_norms_),
               rounding_levels<T>(rotation, rounding_levels<T>(v, column_norms_))};
}

template <class T> double GradedIteration<T>::short_residual(Index i) const {
    const Real<T> value = Real<T>(factors_.s[i]);
    double worst = 0;
    for (Index j = 0; j < image_.rows; ++j)
        if (column_norms_[j] > 0 && column_norms_[j] <= 8 * value)
            worst = std::max<double>(worst, std::abs(image_(j, i) - value * factors_.v(j, i)));
    return worst;
}

template <class T> double GradedIteration<T>::range() const {
    const double least = least_positive(factors_.s);
    return least < HUGE_VAL ? least / factors_.s[0] : 1;
}

template <class T> void GradedIteration<T>::project_out_basis(View<T> block) const {
    project_out_deeply<T>(
        side_by_side<T>(factors_.v, excluded_.col_range(zeros_, excluded_.cols - zeros_)), block,
        range());
}

template <class T> Triplets<T> GradedIteration<T>::release() {
    std::vector<double> residuals = measure_residuals<T>(factors_, image_);
    return {std::move(factors_), std::move(residuals)};
}

#define RNLA_INSTANTIATE(T) template class GradedIteration<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
