// What the plan will want of the first pass over a dense matrix.
#pragma once

#include "rnla/operators/dense_source.hpp"
#include "rnla/solvers/truncated.hpp"

namespace rnla {

// With `share`, the rank is whatever holds that share of the squares.
Foresight foresight_of(const TruncatedOptions& options, std::optional<double> share = std::nullopt);

}  // namespace rnla
