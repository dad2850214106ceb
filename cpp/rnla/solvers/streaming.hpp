// The SVD of rows that are gone, from their Gram matrix alone. It is in double precision.
#pragma once

#include "rnla/factor/svd.hpp"

namespace rnla {

// The leading k values and right vectors, for a Gram matrix with a norm near 1. Values that are
// only its rounding errors are zero. Graded columns keep their small values, or it has not
// converged.
template <class T> SVD<T> svd_from_gram(ConstView<T> gram, Index k);

}  // namespace rnla
