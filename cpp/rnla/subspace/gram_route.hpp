// The Gram route: right vectors from AᴴA, and then the rest from one product with them. It is
// one-sided, so a triplet with the value s has errors of eps·s1²/s.
#pragma once

#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {

// All the values of A, its leading `k` right vectors, and no U.
template <class T> SVD<T> right_vectors_from_gram(ConstView<T> gram, Index k) {
    auto [values, vectors] = GolubKahan<T>(copy_of(gram)).leading_columns(k);
    for (double& value : values) value = std::sqrt(value);
    return {{}, std::move(vectors), std::move(values)};
}

}  // namespace rnla
