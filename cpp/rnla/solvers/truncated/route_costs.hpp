// What each route of svd_truncated would cost, in flops, on an estimate of the spectrum.
#pragma once

#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/truncated/spectrum_estimate.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {

// Form::gram if the route has the rounding errors of squaring in the working precision.
Form form_of(Route route);

// A count that only a stalled run reaches.
inline Index stalled_iterations(const Profile& op) { return 1000 + 4 * op.short_side(); }

struct RouteCosts {
    Profile op;  // of A, or of its adjoint if that is the tall one
    bool forms_u;
    const TruncatedOptions& options;
    SpectrumEstimate spectrum;

    // The whole route, or what is left of a Lanczos run that has multiplied so many columns.
    double of(Route route, Index columns = 0) const;
    // A part of that which takes no time to work out.
    double at_least(Route route) const;
    // From the right vectors that it finds to triplets.
    double left_vectors(Route route) const;

    // Whether the Gram matrix in double is to be tried as a deflated sum in single.
    bool deflates_gram() const;
    // The two ways to the leading eigenpairs of the Gram matrix.
    double eigensolver() const;
    double lanczos_on_gram(Index columns = 0) const;
    // The largest Jacobi SVD that is worth running on a graded one, to spare deflation.
    Index graded_gram_order() const;

    // Refining `count` vectors in so many steps, and searching what they leave as `cold` would.
    double warm_start(Route cold, Index count, Index steps) const;

    Index width(Route route, Index steps_left) const;
    // The kth value over the first.
    double last() const { return spectrum.value(double(options.rank)); }

  private:
    Index most_steps() const { return options.max_iterations.value_or(stalled_iterations(op)); }
    LanczosCost lanczos(Route route) const;
    double rest_of(const LanczosCost& run, Index columns, Index steps) const;
};

}  // namespace rnla
