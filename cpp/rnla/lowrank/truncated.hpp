// The k largest singular triplets, to a residual of tol·s + 500·eps·s1 each.
//
// The cheapest method that might do goes first, and each falls back on the next:
//   1. Right vectors from the Gram matrix, whole or by one-sided block Lanczos, where that saves
//      work on the long side. Unless the values are close enough to s1 for rounding not to matter,
//      the residuals are then measured, and polished by subspace iteration while that pays.
//      Values near sqrt(eps)·s1 are accepted only with evidence that none was skipped.
//   2. A full SVD, where k is near the short side's length.
//   3. Two-sided block Lanczos.
#pragma once

#include "rnla/lowrank/subspace.hpp"

namespace rnla {

struct TruncatedOptions {
    Index rank;
    double tol = 1e-3;
    std::optional<Index> max_iterations = std::nullopt;
    Index oversample = 10;
    Progress progress = {};
};

// `start` may hold short-side vectors to begin from. Signs are left to the caller.
template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, ConstView<T> start = {});

}  // namespace rnla
