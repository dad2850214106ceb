// A few rows of a dense matrix in memory, from which a plan estimates its singular values.
#pragma once

#include "rnla/reductions/moments.hpp"

namespace rnla {

// Profile::sample, from as many rows of the long side as cost at most `budget`. It comes before the
// first pass, so they are standardised by themselves.
template <class T>
std::vector<double> sample_rows(const Panel& dense, const Standardization& asked, double budget);

}  // namespace rnla
