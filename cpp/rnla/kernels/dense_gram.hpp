// The Gram matrix of a dense matrix less an offset, in one pass. The differences are taken before
// they are multiplied, and each entry's error is a few eps times the lengths of its two columns.
#pragma once

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct GramAndSums {
    Matrix<T> gram;
    Matrix<T> sums;  // of the columns of A - offset, as a row
};

// `offset` is absent, or has the shape and conjugation of A and strides of 0 and 1.
template <class T> GramAndSums<T> dense_gram(ConstView<T> a, ConstView<T> offset = {});

// The same in double precision. Each panel of A is converted as it is packed.
template <class T> Matrix<Double<T>> widened_dense_gram(ConstView<T> a, ConstView<T> offset);

}  // namespace rnla
