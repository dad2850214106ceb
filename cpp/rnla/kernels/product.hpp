// Dense matrix products. The larger operand is read in place, in either order.
#pragma once

#include "rnla/core/matrix.hpp"

namespace rnla {

// A multiple of each height of a register tile.
constexpr Index row_unit = 24;

// C = alpha·A·B + beta·C. C is not read if beta is 0, and must not overlap A or B.
template <class T>
void multiply(ConstView<T> a, ConstView<T> b, View<T> c, Real<T> alpha = 1, Real<T> beta = 0);

// C = (A - offset)·B, with each difference taken before it is multiplied, so nothing cancels.
// `offset` has strides of 0 and 1. An empty one counts as zero.
template <class T>
void multiply_shifted(ConstView<T> a, ConstView<T> offset, ConstView<T> b, View<T> c);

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
