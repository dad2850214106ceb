// A probabilistic upper bound on a spectral norm (Halko, Martinsson and Tropp 2011, section 4.3).
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/operators/source.hpp"

namespace rnla {

// Bounds ‖A - left·right‖₂, or without `right` ‖A - left·leftᴴ·A‖₂. It fails with a probability of
// at most 10^-probes.
template <class T>
double error_bound(Source& a, ConstView<T> left, std::optional<ConstView<T>> right, Index probes,
                   Random& random);

}  // namespace rnla
