// Dense matrix products. The larger operand is read in place, in either order.
#pragma once

#include "rnla/core/matrix.hpp"
#include "rnla/kernels/stored.hpp"

namespace rnla {

// A multiple of each height of a register tile.
constexpr Index row_unit = 24;

// C = alpha·A·B + beta·C. C is not read if beta is 0, and must not overlap A or B.
template <class T>
void multiply(ConstView<T> a, ConstView<T> b, View<T> c, Real<T> alpha = 1, Real<T> beta = 0);

// C = A·B. Any shift is subtracted before the product, so nothing cancels.
template <class T> void multiply_converted(const Converted<T>& a, ConstView<T> b, View<T> c);

// The leading B.cols columns of A become A·B, where B has no more columns than rows.
template <class T> void multiply_in_place(View<T> a, ConstView<T> b);

// Makes C Hermitian from its upper triangle.
template <class T> void mirror_upper(View<T> c);

template <class T> Matrix<T> gram_matrix(ConstView<T> a);

template <class T>
Matrix<T> product(ConstView<T> a, ConstView<T> b, Order order = Order::by_columns) {
    Matrix<T> c(a.rows, b.cols, order);
    multiply(a, b, c);
    return c;
}

// C -= A·B
template <class T> void subtract_product(ConstView<T> a, ConstView<T> b, View<T> c) {
    multiply(a, b, c, -1, 1);
}

template <class T> double product_flops(Index rows, Index depth, Index cols) {
    return 2.0 * double(rows) * double(depth) * double(cols) * double(parts<T> * parts<T>);
}

}  // namespace rnla
