// The k largest singular triplets, to a residual of tol·s + 500·eps·s1 each.
//
//   1. The first pass finds the means and the norm, and the Gram matrix if the plan will want it.
//   2. The routes of truncated/plan.hpp are taken, the cheapest first, until one passes the
//      certificate.
//   3. If errors of eps·s1 would cost graded columns their small values, truncated/deflation.hpp
//      takes over.
//   4. If single precision has not resolved the vectors, it is all done again in double.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

enum class Method { gram_matrix, lanczos, golub_kahan, full_svd, warm_start };

struct Route {
    Method method;
    Precision precision = Precision::working;

    bool operator==(const Route& other) const {
        return method == other.method && precision == other.precision;
    }
};

struct TruncatedOptions {
    Index rank;
    double tol = 1e-3;
    std::optional<Index> max_iterations = std::nullopt;
    Index oversample = 10;
    bool left_vectors = true;  // otherwise U is left empty
    bool dct = false;          // Lanczos starts from a DCT sketch of the dense entries
    // At least k singular vectors of a nearby matrix, on the short side and the leading ones first.
    Panel start = {};
    Progress progress = {};
    bool may_square = true;  // otherwise no route works on AᴴA, if there is a choice
    // For tests and benchmarks: the route to begin with and keep to if it is offered, and a
    // function that is told of each route that starts.
    std::optional<Route> route = std::nullopt;
    std::function<void(Route)> on_route = {};
};

template <class T>
Approximation<T> truncated_svd(Source& a, const TruncatedOptions& options, Random& random);

// Steps 2 and 3 alone.
template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random);

// About the least rank that holds this fraction of the squares. It opens the source for triplets
// that are then to be found as `options` say.
template <class T>
Index estimate_rank(Source& a, double fraction, const TruncatedOptions& options, Random& random);

}  // namespace rnla
