// Two ways to shrink a tall [A, B] to an R factor [R, C], without a copy of A. B may have no
// columns.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/matrix/entries.hpp"

namespace rnla {

// By Householder QR, a block of rows at a time.
template <class T> Matrix<T> r_factor_by_qr(const Entries& a, ConstView<T> b);

// By the QR of a sparse sign sketch with about `height` rows (Nelson and Nguyen 2013). It keeps the
// length of each vector in their range to a factor of about 1 ± sqrt(n / height).
template <class T>
Matrix<T> r_factor_by_sketch(const Entries& a, ConstView<T> b, Index height, Random& random);

}  // namespace rnla
