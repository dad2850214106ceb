// Further orthonormal columns for a basis: null vectors.
#pragma once

#include "rnla/core/matrix.hpp"

namespace rnla {

// The orthonormal V, and further orthonormal columns up to `count` that depend on its span alone.
template <class T> Matrix<T> completed_basis(ConstView<T> v, Index count);

// Writes the orthonormal V to the first columns of a square matrix, and makes that unitary, by
// Householder QR. The largest entry of each new column is real and positive.
template <class T> void complete_to_unitary(ConstView<T> v, View<T> out);

}  // namespace rnla
