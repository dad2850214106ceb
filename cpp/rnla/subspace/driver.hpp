// The outer loop of block Lanczos (Baglama and Reichel 2006), for singular values, eigenvalues and
// svdsketch alike: grow the basis, check the Ritz values, and restart from the leading Ritz vectors
// when it is full. Beyond the paper, small residuals do not end it until a larger value would have
// shown, and the blocks widen when the rule suspects further copies of a repeated value.
#pragma once

#include "rnla/subspace/stopping.hpp"
#include "rnla/subspace/subspace.hpp"

namespace rnla {

// Before this step, Ritz values say too little of the spectrum to change a plan.
constexpr Index first_telling_step = 3;

struct RunPolicy {
    Index k;  // the least number of Ritz vectors that the rule needs
    // The columns at which to restart, for a block width. Without it there are no restarts.
    std::function<Index(Index)> capacity = {};
    // If given, this sees each check that does not end the run, with the number of columns that
    // have been multiplied. So do early ones, from the step below on.
    std::function<bool(const RitzValues&, Index)> gives_up = {};
    Index first_early_step = first_telling_step;
};

struct Run {
    enum class End {
        settled,            // the rule is met
        given_up,           // by the policy
        cut_short,          // the iterations ran out
        cut_short_in_doubt  // and a value may have been skipped, however small the residuals
    } end;
    RitzValues ritz;
    Index restarts;
};

// The vectors are then for the basis to form.
Run drive(GrowingBasis& basis, const RunPolicy& policy, StoppingRule& rule, Iterations& iterations);

}  // namespace rnla
