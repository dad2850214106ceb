#include "rnla/subspace/davidson.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
Davidson<T>::Davidson(const Operator<T>& op, Form form, Random& random)
    : op_(op), form_(form), random_(random), v_(op.cols(), 0), left_(op.rows(), 0),
      image_(op.cols(), 0) {}

template <class T> void Davidson<T>::add(Matrix<T> given) {
    Matrix<T> block =
        unit_columns<T>(given.col_range(0, std::min(given.cols, op_.cols() - size())));
    extend_basis<T>(v_, block, random_);
    const auto append = [](Matrix<T>& all, Matrix<T> more) {
        all = all.cols == 0 ? std::move(more) : side_by_side<T>(all, more, Order::by_rows);
    };
    if (form_ == Form::hermitian) {
        append(image_, op_.apply(Action::forward, block));
    } else {
        auto [left, image] = op_.apply_both(Action::gram, block);
        append(left_, std::move(left)), append(image_, std::move(image));
    }
    append(v_, std::move(block));
}

template <class T> RitzValues Davidson<T>::ritz_values(Index count, Ends ends) {
    const Matrix<T> outside = copy_of<T>(image_, Order::by_rows),
                    small = project_out<T>(v_, outside);
    std::vector<double> lengths(size());
    for (Index j = 0; j < size(); ++j) {
        small(j, j) = std::real(small(j, j));
        lengths[j] = std::sqrt(std::abs(std::real(small(j, j))));
    }
    mirror_upper<T>(small);
    const HermitianEigen<T> eigen(ConstView<T>(small), ends == Ends::top ? count : size());
    const std::vector<Index> wanted = wanted_in_place(eigen.values(), count, ends);
    coordinates_ = eigen.vectors(wanted);
    levels_ = rounding_levels<T>(coordinates_, lengths);
    residuals_ = product<T>(outside, coordinates_);
    RitzValues ritz{{}, column_norms<T>(residuals_)};
    for (const Index i : wanted) ritz.values.push_back(eigen.values()[i]);
    if (form_ != Form::hermitian) take_roots(ritz, eps<T>);
    return ritz;
}

template <class T> void Davidson<T>::expand(const std::vector<Index>& which, Index capacity) {
    if (size() + Index(which.size()) > capacity)
        for (Matrix<T>* part : {&v_, &left_, &image_})
            if (part->cols > 0) *part = product<T>(*part, coordinates_, Order::by_rows);
    add(select_columns<T>(residuals_, which));
}

template <class T> Matrix<T> Davidson<T>::vectors(Index first, Index count) const {
    return product<T>(v_, coordinates_.col_range(first, count));
}

template <class T> Triplets<T> Davidson<T>::extract(Index count) const {
    const ConstView<T> own = coordinates_.col_range(0, count);
    SVD<T> factors = svd_of_block(product<T>(left_, own, Order::by_rows));
    const Matrix<T> rotation = product<T>(own, factors.v);
    const std::vector<double> levels = rounding_levels<T>(factors.v, slice(levels_, 0, count));
    return with_residuals<T>(std::move(factors), v_, image_, rotation, levels);
}

template <class T> Matrix<T> Davidson<T>::further_vectors(Index first) const {
    if (first == coordinates_.cols) return {};
    return product<T>(image_, coordinates_.col_range(first, coordinates_.cols - first));
}

#define RNLA_INSTANTIATE(T) template class Davidson<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
