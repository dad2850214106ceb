// A choice of null vectors that does not depend on how the others were found.
#pragma once

#include "rnla/core/matrix.hpp"

namespace rnla {

// The orthonormal V, and further orthonormal columns up to `count` that depend on its span alone.
template <class T> Matrix<T> completed_basis(ConstView<T> v, Index count);

}  // namespace rnla
