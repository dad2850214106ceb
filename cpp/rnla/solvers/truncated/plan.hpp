// The routes of svd_truncated, and the order in which they are taken. From the least accurate:
//
//   Lanczos on AᴴA in single precision    errors of eps_single·s1²/s
//   Lanczos on AᴴA; the Gram matrix       eps·s1²/s
//   the Gram matrix in double             eps·s1, for entries in single precision
//   Golub–Kahan, or a full SVD            eps·s1
//
// The cheapest by route_costs.hpp goes first. If it fails its certificate, it is struck off with
// all that are no more accurate. Lanczos improves the estimate of the spectrum as it goes, and is
// given up once what it has left would cost more than the Gram matrix, or than a warm start. A bad
// plan costs only time.
//
// In memory, that comes to Lanczos for a small k or steep values, and otherwise to the Gram matrix.
// For a file, a pass outweighs all arithmetic, so the Gram matrix wins wherever it is offered: it
// takes one pass, and a second for U or to check the vectors most at risk (certificates/gram.hpp).
//
// The plan is made twice: before the first pass, which may then sum the Gram matrix too
// (first_pass_needs), and after it, when such a matrix costs nothing.
#pragma once

#include "rnla/solvers/truncated/route_costs.hpp"
#include "rnla/solvers/warm_start.hpp"
#include "rnla/subspace/driver.hpp"

namespace rnla {

class TruncatedPlan {
  public:
    TruncatedPlan(const Profile& op, const TruncatedOptions& options);

    // The first route, or the one after a route that has failed or been given up.
    Route next();
    // For the route in hand: whether none is more accurate, and which way it takes the operator.
    bool is_last() const;
    Orientation orientation() const;
    bool ends_in_full_svd() const { return routes_.back().method == Method::full_svd; }
    const RouteCosts& costs() const { return costs_; }

    // For Lanczos, and for the search of a warm start. The policy refers to this plan.
    RunPolicy policy(Route route);
    bool is_short_of_iterations() const { return options_.max_iterations.value_or(16) < 16; }
    // After the first step of Lanczos: whether to leave it for the start.
    bool turns_warm(const StartEstimate& start, Index count);

    // For the Gram matrix. Lanczos on it is given up by this, or nothing if the eigensolver is
    // quicker.
    std::function<bool(const RitzValues&, Index)> lanczos_on_gram();
    // Whether to leave it with the values that it has found. They may be in doubt, or a full SVD
    // may be the quicker way to U.
    bool leaves_gram(const std::vector<double>& values, bool in_doubt);

    // The cheapest route with the Gram matrix, if it costs less than so many times every other.
    std::optional<Route> gram_route_within(double factor) const;

  private:
    enum class Among { gram_routes, other_routes };

    bool offers(Route route) const;
    // Whether its errors would leave the kth value, as that is estimated.
    bool reaches(Route route) const;
    std::pair<std::optional<Route>, double> cheapest(Among among, double under = HUGE_VAL) const;
    bool gives_up(const RitzValues& ritz, Index columns);
    void learn(const RitzValues& ritz);

    const TruncatedOptions& options_;
    const Orientation tall_;
    RouteCosts costs_;
    const Profile& op_ = costs_.op;
    std::vector<Route> routes_;  // that are not struck off, the most accurate last
    // The route in hand, and the one that it has been given up for.
    std::optional<Route> current_, successor_;
};

// With `fraction`, the rank is whatever holds that fraction of the squares.
Needs first_pass_needs(const TruncatedOptions& options,
                       std::optional<double> fraction = std::nullopt);

// Whether an R factor would serve better than routes that form U, and whether a Gram matrix with
// these values forms none.
bool u_would_be_large(const Profile& op, const TruncatedOptions& options);
bool gram_matrix_suffices(const Profile& op, const std::vector<double>& values, Index k);

}  // namespace rnla
