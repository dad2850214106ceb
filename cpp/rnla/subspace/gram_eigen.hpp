// Values and right vectors from the Gram matrix AᴴA. It squares, so a triplet with the value s has
// errors of eps·s1²/s.
#pragma once

#include "rnla/subspace/driver.hpp"

namespace rnla {

// All the values of A, its leading `k` right vectors, and no U.
template <class T> SVD<T> right_vectors_from_gram(ConstView<T> gram, Index k);

// The same as far as the rule asks, by Lanczos. The values are all its Ritz values. Nothing if the
// policy gives up.
template <class T>
std::optional<SVD<T>> lanczos_on_gram(const Operator<T>& gram, Index k,
                                      std::function<bool(const RitzValues&, Index)> gives_up,
                                      StoppingRule& rule, Random& random);

// AᴴA·V - V·S², given AᴴA·V.
template <class T>
Matrix<T> gram_residuals(ConstView<T> image, ConstView<T> v, const std::vector<double>& values);

// The norms of the residuals on A that go with those, for values that are not zero.
template <class T>
std::vector<double> residuals_on_a(ConstView<T> on_gram, const std::vector<double>& values);

}  // namespace rnla
