// An SVD of as low a rank as can be found with a relative Frobenius error of at most tol.
//
// The subspace is block Lanczos's (as in Hallman's randUBV, 2022) or blocked QB's. It grows until
// the error is met, and then further, until the rank that it needs is close to the rank that would
// do if each Ritz value were as large as its residual allows.
#pragma once

#include "rnla/lowrank/subspace.hpp"

namespace rnla {

struct FixedPrecisionOptions {
    double tol;
    std::optional<Index> max_rank = std::nullopt, block_width = std::nullopt,
                         max_iterations = std::nullopt, power_steps = std::nullopt;
    Progress progress = {};
};

// Signs are left to the caller.
template <class T>
Approximation<T> fixed_precision_svd(const Operator<T>& op, const FixedPrecisionOptions& options,
                                     Random& random);

}  // namespace rnla
