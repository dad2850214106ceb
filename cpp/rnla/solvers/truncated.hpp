// The k largest singular triplets, to a residual of tol·s + 500·eps·s1 each.
//
// truncated/plan.hpp says which method to try, and when to give one up. Each result goes to
// truncated/certificate.hpp, and the first that passes is the answer. If errors of eps·s1 would
// cost graded columns their small values, truncated/deflation.hpp takes over.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

enum class Method {
    gram_route,
    widened_gram,  // that of single-precision entries, in double
    whole_svd,
    one_sided_lanczos,
    two_sided_lanczos,
    rounded_lanczos,  // one-sided, in single precision
    warm_start        // mends given vectors, and searches beside them
};

struct TruncatedOptions {
    Index rank;
    double tol = 1e-3;
    std::optional<Index> max_iterations = std::nullopt;
    Index oversample = 10;
    Progress progress = {};
    bool left_vectors = true;  // otherwise U is left empty, where that saves work
    // For tests and benchmarks: the method to start with and keep to, if the operator allows it.
    std::optional<Method> method = std::nullopt;
    std::function<void(Method)> on_attempt = {};  // is told of each method that starts
    bool may_square = true;  // otherwise the plan goes to its last resort, if there is a choice
    bool warm = false;       // the start will have singular vectors
};

// Vectors to begin from, of any scale. Each may be empty.
template <class T> struct Start {
    ConstView<T> sketch;       // random combinations, on the short side
    ConstView<T> left, right;  // at least k of a nearby matrix, the leading ones first
};

template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, const Start<T>& start = {});

// All the values, with errors of eps·s1²/s, if the operator holds its Gram matrix. Otherwise none.
template <class T> std::vector<double> values_at_hand(const Operator<T>& op);

}  // namespace rnla
