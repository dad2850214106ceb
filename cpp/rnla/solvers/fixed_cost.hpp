// The fixed-cost randomised SVD. The caller makes the plan, and there is no certificate.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

struct FixedCostOptions {
    Index rank;
    Index width;  // of the sketch: from `rank` to the short side
    Index power_steps;
    bool dct = false;  // for dense entries. Otherwise the sketch is Gaussian
    Progress progress = {};
};

template <class T>
Approximation<T> fixed_cost_svd(Source& a, const FixedCostOptions& options, const Random& random);

}  // namespace rnla
