// The Gram route: right vectors from AᴴA, and then the rest from one product with them. It is
// one-sided, so a triplet with the value s has errors of eps·s1²/s.
#pragma once

#include "rnla/subspace/restarted_lanczos.hpp"

namespace rnla {

// All the values of A, its leading `k` right vectors, and no U.
template <class T> SVD<T> right_vectors_from_gram(ConstView<T> gram, Index k);

// The same as far as the rule asks, by Lanczos on an operator that serves Action::gram. The values
// are all its Ritz values. Nothing if the policy gives up.
template <class T>
std::optional<SVD<T>> lanczos_on_gram(const Operator<T>& op, Index k, Index width,
                                      const RestartPolicy& policy, const StoppingRule& rule,
                                      Random& random);

// AᴴA·V - V·S², given AᴴA·V.
template <class T>
Matrix<T> defects_of(ConstView<T> image, ConstView<T> v, const std::vector<double>& values);

// The residuals on A that go with those defects, for values that are not zero.
template <class T>
std::vector<double> residuals_of(ConstView<T> defects, const std::vector<double>& values);

}  // namespace rnla
