// The methods that do not iterate. Their residuals are rounding errors, and are given as zero.
#pragma once

#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

// Right vectors from AᴴA, and the rest from one product with them. It is one-sided: a triplet with
// the value s has errors of eps·s1²/s.
template <class T> Triplets<T> gram_route(const Operator<T>& op, Index k) {
    const Matrix<T> gram = op.gram_matrix(Action::gram);
    return {ritz_triplets(op, GolubKahan<T>(gram).leading_columns(k).rows), std::vector<double>(k)};
}

// From an SVD of the whole of A, which must have no more columns than rows. Errors are eps·s1.
template <class T> Triplets<T> whole_svd(const Operator<T>& op, Index k) {
    return {leading_svd(op.materialize(false), k), std::vector<double>(k)};
}

}  // namespace rnla
