#include "rnla/factor/completion.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/householder.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {

// They are made of the axes that V holds least of, which keep the most once it is taken out.
template <class T> Matrix<T> completed_basis(ConstView<T> v, Index count) {
    constexpr double grid = 0x1p-16;  // rounding errors must not decide between equal ones
    std::vector<double> keys = v.cols > 0 ? row_norms(v) : std::vector<double>(v.rows);
    for (double& key : keys) key = -std::round(key / grid);
    const std::vector<Index> order = descending_order(keys);
    SVD<T> more{{}, Matrix<T>::zeros(v.rows, count - v.cols), {}};
    for (Index j = 0; j < more.v.cols; ++j) more.v(order[j], j) = T(1);
    Random random(0);
    extend_basis<T>(v, more.v, random);
    more.fix_signs();
    return side_by_side<T>(v, more.v);
}

template <class T> void complete_to_unitary(ConstView<T> v, View<T> out) {
    constexpr Index band = 256;  // so that the result is not held twice
    const Matrix<T> reflectors = copy_of(v);
    HouseholderQR<T> qr(reflectors);
    qr.factor(v.cols);
    copy(v, out.col_range(0, v.cols));
    for (Index first = v.cols; first < v.rows; first += band) {
        SVD<T> more{{}, Matrix<T>::zeros(v.rows, std::min(band, v.rows - first)), {}};
        for (Index j = 0; j < more.v.cols; ++j) more.v(first + j, j) = T(1);
        qr.apply(more.v), more.fix_signs();
        copy<T>(more.v, out.col_range(first, more.v.cols));
    }
}

#define RNLA_INSTANTIATE(T)                                  \
    template Matrix<T> completed_basis(ConstView<T>, Index); \
    template void complete_to_unitary(ConstView<T>, View<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
