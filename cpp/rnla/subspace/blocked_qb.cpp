#include "rnla/subspace/blocked_qb.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> void BlockedQB<T>::grow() {
    const Index width = std::min(width_, op_.cols() - size_);
    const bool keeps_image = form_ == Form::golub_kahan;
    Matrix<T> block = gaussian_block<T>(keeps_image ? op_.rows() : op_.cols(), width, random_);
    if (keeps_image) block = op_.apply(Action::adjoint, block);
    extend_basis(this->basis(), block, random_);
    for (Index step = keeps_image ? 0 : -1; step < power_steps_; ++step) {
        const Matrix<T> left = op_.apply(Action::forward, block);
        orthonormalize(left);
        block = op_.apply(Action::adjoint, left);
        extend_basis(this->basis(), block, random_);
    }
    const Matrix<T> image = op_.apply(Action::forward, block);
    if (observer) observer(block, image);
    captured_ += square(norm(image));

    const Index capacity =
        size_ + width <= v_.cols ? v_.cols : std::min(op_.cols(), 2 * size_ + 4 * width);
    enlarge(v_, v_.rows, capacity, v_.rows, size_);
    copy(block, v_.col_range(size_, width));
    if (keeps_image) {
        enlarge(image_, image_.rows, capacity, image_.rows, size_);
        copy(image, image_.col_range(size_, width));
    }
    size_ += width;
}

template <class T> RitzValues BlockedQB<T>::ritz_values() {
    triplets_ = svd_of_block(form_ == Form::gram ? op_.apply(Action::forward, this->basis())
                                                 : copy_of(image_.col_range(0, size_)));
    triplets_.v = product(this->basis(), triplets_.v);
    if (this->complete()) return {triplets_.s, std::vector<double>(size_)};
    return {triplets_.s, measure_residuals(triplets_, op_.apply(Action::adjoint, triplets_.u))};
}

template <class T> Triplets<T> BlockedQB<T>::extract(Index count) {
    Triplets<T> result;
    result.factors = std::move(triplets_);
    result.factors.truncate(count);
    return result;
}

template <class T> double BlockedQB<T>::growth_cost() const {
    return double((2 * power_steps_ + 2) * width_) *
           (op_.profile().cost.column + 2 * product_flops<T>(op_.cols(), size_, 1));
}

// An SVD of A·V.
template <class T> double BlockedQB<T>::check_cost() const {
    return double(size_) * op_.profile().cost.column +
           product_flops<T>(5 * op_.rows() + 25 * size_, size_, size_);
}

#define RNLA_INSTANTIATE(T) template class BlockedQB<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
