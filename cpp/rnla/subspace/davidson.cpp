#include "rnla/subspace/davidson.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/gram_route.hpp"

namespace rnla {

template <class T> void Davidson<T>::add(ConstView<T> block) {
    auto [left, image] = op_.apply_both(Action::gram, copy_of(block, Order::by_rows));
    left_ = size() > 0 ? side_by_side<T>(left_, left) : std::move(left);
    image_ = size() > 0 ? side_by_side<T>(image_, image) : std::move(image);
    v_ = side_by_side<T>(v_, block);
}

template <class T> RitzValues Davidson<T>::look(Index count, ConstView<T> known) {
    const Matrix<T> small = product(v_.adjoint(), image_);
    std::vector<double> lengths(size());
    for (Index j = 0; j < size(); ++j) {
        small(j, j) = std::abs(std::real(small(j, j)));
        lengths[j] = std::sqrt(std::real(small(j, j)));
    }
    mirror_upper(small);
    SVD<T> found = right_vectors_from_gram<T>(small, count);
    found.s.resize(count);
    coordinates_ = std::move(found.v);
    sizes_ = rounding_levels<T>(coordinates_, lengths);
    defects_ = defects_of<T>(product(image_, coordinates_), product(v_, coordinates_), found.s);
    // What lies within the basis is the eigensolver's error, which extract() mends.
    project_out<T>(known.data ? known : v_, defects_);
    return {found.s, residuals_of<T>(defects_, found.s)};
}

template <class T> void Davidson<T>::expand(const std::vector<Index>& triplets, Index capacity) {
    const Matrix<T> block = select_columns<T>(defects_, triplets);
    if (size() + block.cols > capacity)
        for (Matrix<T>* part : {&v_, &left_, &image_}) *part = product(*part, coordinates_);
    const View<T> room = block.col_range(0, std::min(block.cols, op_.cols() - size()));
    for (Index j = 0; j < room.cols; ++j) normalize(room.col_range(j, 1));
    extend_basis<T>(v_, room, random_);
    add(room);
}

template <class T> Triplets<T> Davidson<T>::extract() const {
    return triplets_from_images<T>(product(v_, coordinates_),
                                   product(left_, coordinates_, Order::by_rows),
                                   product(image_, coordinates_), sizes_);
}

#define RNLA_INSTANTIATE(T) template class Davidson<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
