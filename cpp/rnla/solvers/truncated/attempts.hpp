// Runs the attempts of the plan in turn, each with its certificate, until one passes.
#pragma once

#include "rnla/solvers/truncated.hpp"

namespace rnla {

template <class T> struct Outcome : Approximation<T> {
    // No larger value was skipped, whether or not the residuals are small enough.
    bool leading = false;
    // The attempts stopped, as the large values swamp the small ones. There may then be no U.
    bool swamped = false;
    // Each value is already right at its own scale.
    bool relative = false;
};

// What to do on finding that deflation would get the small values better.
enum class OnSwamping { stop, go_on };

// The result is at the scale of `op`, and its signs are not yet fixed.
template <class T>
Outcome<T> run_attempts(const Operator<T>& op, const TruncatedOptions& options,
                        OnSwamping on_swamping, Random& random, Iterations& iterations,
                        const Start<T>& start = {});

}  // namespace rnla
