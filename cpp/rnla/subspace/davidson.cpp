#include "rnla/subspace/davidson.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/gram_route.hpp"

namespace rnla {

template <class T>
Davidson<T>::Davidson(const Operator<T>& op, Matrix<T> start, Random& random)
    : op_(op), random_(random), v_(std::move(start)), left_(op.rows(), v_.cols, Order::by_rows),
      image_(op.cols(), v_.cols, Order::by_rows) {}

template <class T> void Davidson<T>::take(Index count) {
    const auto [left, image] = op_.apply_both(Action::gram, v_.col_range(size_, count));
    copy(left, left_.col_range(size_, count));
    copy(image, image_.col_range(size_, count));
    size_ += count;
}

template <class T> RitzValues Davidson<T>::look(Index count) {
    const Matrix<T> outside = copy_of(image_.col_range(0, size_), Order::by_rows),
                    inside = project_out<T>(v_, outside);
    const View<T> small = inside.row_range(0, size_);
    std::vector<double> lengths(size_);
    for (Index j = 0; j < size_; ++j) {
        small(j, j) = std::abs(std::real(small(j, j)));
        lengths[j] = std::sqrt(std::real(small(j, j)));
    }
    mirror_upper(small);
    SVD<T> found = right_vectors_from_gram<T>(small, count);
    found.s.resize(count);
    coordinates_ = std::move(found.v);
    sizes_ = rounding_levels<T>(coordinates_, lengths);
    defects_ = product(outside, coordinates_);
    return {found.s, residuals_of<T>(defects_, found.s)};
}

template <class T> void Davidson<T>::expand(const std::vector<Index>& triplets, Index capacity) {
    const bool restarts = size_ + Index(triplets.size()) > capacity;
    const Index count = std::min(Index(triplets.size()), op_.cols() - size_),
                kept = restarts ? coordinates_.cols : size_;
    for (Matrix<T>* part : {&v_, &left_, &image_}) {
        Matrix<T> larger(part->rows, kept + count, Order::by_rows);
        if (restarts) multiply(*part, coordinates_, larger.col_range(0, kept));
        else copy(*part, larger.col_range(0, kept));
        *part = std::move(larger);
    }
    size_ = kept;
    const Matrix<T> block =
        select_columns<T>(defects_, {triplets.begin(), triplets.begin() + count});
    for (Index j = 0; j < count; ++j) normalize(block.col_range(j, 1));
    extend_basis<T>(v_.col_range(0, size_), block, random_);
    copy(block, v_.col_range(size_, count));
    take(count);
}

template <class T> Triplets<T> Davidson<T>::extract(Index count) const {
    const ConstView<T> own = coordinates_.col_range(0, count);
    SVD<T> factors = svd_of_block(product(left_, own, Order::by_rows));
    const Matrix<T> rotation = product(own, factors.v);
    const std::vector<double> levels =
        rounding_levels<T>(factors.v, {sizes_.begin(), sizes_.begin() + count});
    return with_residuals<T>(std::move(factors), v_, image_, rotation, levels);
}

template <class T> Matrix<T> Davidson<T>::right_vectors(Index first, Index count) const {
    return product(v_, coordinates_.col_range(first, count));
}

template <class T> Matrix<T> Davidson<T>::improved_vectors(Index first) const {
    if (first == coordinates_.cols) return {};
    return product(image_, coordinates_.col_range(first, coordinates_.cols - first));
}

#define RNLA_INSTANTIATE(T) template class Davidson<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
