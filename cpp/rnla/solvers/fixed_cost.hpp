// The fixed-cost randomised SVD. The caller makes the plan, and there is no certificate.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

struct FixedCostOptions {
    Index rank, width,
        power_steps;  // the sketch has `width` columns, from `rank` to the short side
    Progress progress = {};
};

// `sketch` is A·Ω, or empty for a Gaussian Ω.
template <class T>
Approximation<T> fixed_cost_svd(const Operator<T>& op, const FixedCostOptions& options,
                                Random& random, ConstView<T> sketch = {});

}  // namespace rnla
