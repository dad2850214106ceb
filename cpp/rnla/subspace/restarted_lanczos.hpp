// The outer loop of block Lanczos (Baglama and Reichel 2006): grow the basis, look at the Ritz
// values, and restart from the leading Ritz vectors when it is full. Beyond the paper, small
// residuals do not end it until a larger value would have shown, and the blocks widen when the rule
// suspects further copies of a repeated value.
#pragma once

#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

struct RestartPolicy {
    std::function<Index(Index)> capacity;  // the columns at which to restart, for a block width
    bool look_at_every_step;               // otherwise when a CheckSchedule says so
    // If given, this sees each look that does not end the run, and a few early ones too. Its second
    // argument is the number of columns multiplied so far.
    std::function<bool(const RitzValues&, Index)> gives_up = {};
};

struct LanczosRun {
    enum class End {
        settled,            // the rule is met
        given_up,           // by the policy
        cut_short,          // the iterations ran out
        cut_short_in_doubt  // and a value may have been skipped, however small the residuals
    } end;
    RitzValues ritz;
    Index restarts;
};

// Runs until `k` triplets meet the rule. They are then for space.extract() to form.
template <class T>
LanczosRun run_restarted(BlockLanczos<T>& space, Index k, const RestartPolicy& policy,
                         const StoppingRule& rule, Iterations& iterations);

}  // namespace rnla
