#include "rnla/subspace/ties.hpp"

#include "rnla/factor/householder.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> Ties<T>::Ties(const std::vector<double>& values, ConstView<T> residuals) {
    // A rotation adds up to this to a residual, far under the floor of the promise.
    const double spread = 16 * eps<T> * values[0];
    const double least = std::sqrt(eps<T>) * values[0];
    const Index count = Index(values.size()), rank = residuals.rows;
    for (Index first = 0, end; rank > 0 && first < count && values[first] > least; first = end) {
        for (end = first + 1; end < count && values[first] - values[end] <= spread;) ++end;
        const Index size = end - first;
        if (size <= rank) continue;
        const Matrix<T> storage = copy_of(residuals.col_range(first, size).adjoint());
        HouseholderQR<T> qr(storage);
        qr.factor(rank);
        Matrix<T> rotation = Matrix<T>::zeros(size, size);
        for (Index j = 0; j < size; ++j) rotation(size - 1 - j, j) = T(1);
        qr.apply(rotation);
        ties_.push_back({first, std::move(rotation)});
    }
}

template <class T> Index Ties<T>::covering(Index count) const {
    for (const auto& [first, rotation] : ties_)
        if (first < count) count = std::max(count, first + rotation.cols);
    return count;
}

template <class T> void Ties<T>::rotate(View<T> vectors) const {
    for (const auto& [first, rotation] : ties_)
        if (first < vectors.cols)
            multiply_in_place<T>(vectors.col_range(first, rotation.cols), rotation);
}

#define RNLA_INSTANTIATE(T) template class Ties<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
