// The k largest singular triplets, to a residual of tol·s + 500·eps·s1 each.
//
// truncated/plan.hpp lists the methods to try. Each result goes to truncated/certificate.hpp, and
// the first that passes is the answer. If errors of eps·s1 would cost graded columns their small
// values, truncated/deflation.hpp takes over.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

struct TruncatedOptions {
    Index rank;
    double tol = 1e-3;
    std::optional<Index> max_iterations = std::nullopt;
    Index oversample = 10;
    Progress progress = {};
};

// `start` may hold short-side vectors to begin from, of any scale.
template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, ConstView<T> start = {});

}  // namespace rnla
