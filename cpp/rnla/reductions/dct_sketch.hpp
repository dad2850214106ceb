// The subsampled randomised DCT of a transformed matrix: see kernels/dct.hpp.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/matrix/entries.hpp"

namespace rnla {

// A·Ω, for dense entries. The sketch of an adjoint is only ever a start, so it may keep the means.
template <class T> Matrix<T> dct_sketch(const Entries& a, Index width, Random random);

}  // namespace rnla
