// An SVD of as low a rank as can be found with a relative Frobenius error of at most tol.
//
// The subspace is block Lanczos's (as in Hallman's randUBV, 2022) or blocked QB's. It grows until
// the error is met, and then further, until the rank that it needs is close to the rank that would
// do if each Ritz value were as large as its residual allows. fixed_precision/plan.hpp says how it
// grows, and certificates/fixed_precision.hpp what it has reached.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

struct FixedPrecisionOptions {
    double tol;
    std::optional<Index> max_rank = std::nullopt, block_width = std::nullopt,
                         max_iterations = std::nullopt, power_steps = std::nullopt;
    Progress progress = {};
};

template <class T>
Approximation<T> fixed_precision_svd(Source& a, const FixedPrecisionOptions& options,
                                     Random& random);

// In the operator's own precision, after so many iterations.
template <class T>
Approximation<T> fixed_precision_svd(const Operator<T>& op, const FixedPrecisionOptions& options,
                                     Random& random, Index done = 0);

}  // namespace rnla
