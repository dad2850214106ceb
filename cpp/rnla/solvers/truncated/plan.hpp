// The routes of svd_truncated, and the order in which they are taken. From the least accurate:
//
//   Lanczos on AᴴA in single precision    errors of eps_single·s1²/s
//   Lanczos on AᴴA; the Gram matrix       eps·s1²/s
//   the Gram matrix in double             eps·s1, for entries in single precision
//   Golub–Kahan, or a full SVD            eps·s1
//
// Each has a cost on an estimate of the spectrum, and the cheapest goes first. If it fails its
// certificate, it is struck off with all that are no more accurate. Lanczos improves the estimate
// as it goes, and is given up once what it has left would cost more than the Gram matrix, or than a
// warm start. A bad plan costs only time.
//
//   an array or a sparse matrix   Lanczos for a small k or steep values, and otherwise the Gram
//   matrix a file or a Dask array        a pass outweighs all arithmetic, so the Gram matrix if it
//   is offered:
//                                 one pass, and a second for U. Single-precision entries are summed
//                                 in double, unless they are sparse and that second pass can check
//                                 them
//   a LinearOperator              Lanczos or Golub–Kahan
//
// The plan is made twice: before the first pass, which may then sum the Gram matrix too
// (first_pass_needs), and after it, when such a matrix costs nothing.
#pragma once

#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/truncated/spectrum_estimate.hpp"
#include "rnla/solvers/warm_start.hpp"
#include "rnla/subspace/driver.hpp"

namespace rnla {

// Form::gram if the route has the rounding errors of squaring in the working precision.
Form form_of(Route route);

class TruncatedPlan {
  public:
    TruncatedPlan(const Profile& op, const TruncatedOptions& options);

    // The first route, or the one after a route that has failed or been given up.
    Route next();
    // For the route in hand: whether none is more accurate, and which way it takes the operator.
    bool is_last() const;
    Orientation orientation() const;
    bool ends_in_full_svd() const;

    // For Lanczos, and for the search of a warm start. The policy refers to this plan.
    Index width(Route route, Index steps_left) const;
    RunPolicy policy(Route route);
    bool is_short_of_iterations() const { return options_.max_iterations.value_or(16) < 16; }
    // After the first step of Lanczos: whether to leave it for the start.
    bool turns_warm(const StartEstimate& start, Index count);

    // For the Gram matrix. Lanczos on it is given up by this, or nothing if the eigensolver is
    // quicker.
    std::function<bool(const RitzValues&, Index)> lanczos_on_gram();
    // The largest Jacobi SVD that is worth running on a graded one, to spare deflation.
    Index graded_gram_order() const;
    // Whether to leave it with the values that it has found. They may be in doubt, or another route
    // may be a better way to U.
    bool leaves_gram(const std::vector<double>& values, bool in_doubt);

    // Where the rank is only a guess: the Gram route that would find it sooner than a sketch.
    std::optional<Route> gram_route_for_rank() const;

  private:
    bool offers(Route route) const;
    bool suits(Route route, const SpectrumEstimate& spectrum, bool running = false) const;
    bool expects_grading() const;
    double cost(Route route, const SpectrumEstimate& spectrum) const;
    double lanczos_cost(Route route, double columns) const;
    double lanczos_columns(Route route, const SpectrumEstimate& spectrum) const;
    double eigenpairs_cost(const SpectrumEstimate& spectrum) const;
    double finishing_cost(Route route) const;
    // The cheapest with the Gram matrix, or the cheapest without, and its cost.
    std::pair<Route, double> cheapest(bool with_gram, double under = HUGE_VAL) const;
    Route choose() const;
    bool gives_up(const RitzValues& ritz, Index columns);
    void learn(const RitzValues& ritz);

    Profile op_;  // tall
    Orientation tall_;
    const TruncatedOptions& options_;
    const Index k_;
    SpectrumEstimate spectrum_;
    bool has_ritz_values_ = false;  // and not just a sample, behind that estimate
    std::vector<Route> routes_;     // that are not struck off, the most accurate last
    std::optional<Route> current_, chosen_;
};

// With `fraction`, the rank is whatever holds that fraction of the squares.
Needs first_pass_needs(const TruncatedOptions& options,
                       std::optional<double> fraction = std::nullopt);

// Whether an R factor would serve better than routes that form U, and whether a Gram matrix with
// these values forms none.
bool u_would_be_large(const Profile& op, const TruncatedOptions& options);
bool gram_matrix_suffices(const Profile& op, const std::vector<double>& values, Index k);

// A count that only a stalled run reaches.
inline Index stalled_iterations(const Profile& op) { return 1000 + 4 * op.short_side(); }

}  // namespace rnla
