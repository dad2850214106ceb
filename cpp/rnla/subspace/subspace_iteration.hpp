// Subspace iteration, orthonormalised after every product.
#pragma once

#include "rnla/subspace/stopping.hpp"

namespace rnla {

// The leading `k` triplets after `steps` power steps from the sketch A·Ω (Halko, Martinsson and
// Tropp 2011, algorithms 4.4 and 5.1). Progress is the Frobenius error, or NaN without a norm.
template <class T>
SVD<T> power_scheme(const Operator<T>& op, Matrix<T> sketch, Index k, Index steps,
                    Iterations& iterations);

struct RefinementGoal {
    std::function<double(const RitzValues&)> excess;  // the residuals over what they may be
    std::function<double(const RitzValues&)> error;   // to report
    bool at_least_once;

    // A little under 1, to leave room for the errors of the measurement: where to stop a run of
    // steps, and where not to begin one.
    static constexpr double enough = 0.9, met = 0.99;
    bool is_met(const RitzValues& ritz) const { return !at_least_once && excess(ritz) <= met; }
};

// Measures the residuals of Ritz triplets. That product is also half a step, so it iterates until
// the goal is met, or a step gains little.
template <class T>
void measure_and_refine(const Operator<T>& op, Triplets<T>& triplets, const RefinementGoal& goal,
                        Iterations& iterations);

}  // namespace rnla
