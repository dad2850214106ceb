// A few entries of a matrix in memory, from which a plan estimates its singular values.
#pragma once

#include "rnla/operators/profile.hpp"
#include "rnla/reductions/moments.hpp"

namespace rnla {

// From as many rows of the long side as cost at most `budget`, standardised by themselves. It comes
// before the first pass.
template <class T>
Sample sample_rows(const Panel& dense, const Standardization& asked, double budget);

// The lengths of the short side's lines, from some entries of each. `norm` is that of the weighted
// matrix.
Sample sample_lengths(const Panel& sparse, const Weights& weights, double norm);

}  // namespace rnla
