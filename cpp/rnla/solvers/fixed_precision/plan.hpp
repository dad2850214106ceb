// Which subspace svdsketch grows, with what blocks, and how far, from an operator's profile alone.
#pragma once

#include "rnla/solvers/fixed_precision.hpp"

namespace rnla {

// For an operator in its tall orientation. `size` and `width` are those of the subspace so far.
class SketchPlan {
  public:
    SketchPlan(const Profile& op, const FixedPrecisionOptions& options);

    bool lanczos;  // otherwise blocked QB
    Sides sides;
    Index first_width, max_rank;
    bool look_at_every_step;  // otherwise when a CheckSchedule says so
    double rank_slack;        // the share by which the rank may exceed the least that could do

    // Whether the subspace is large enough to tell that max_rank will not do.
    bool is_past_cap(Index size, Index width) const;
    // Whether it has outgrown any use, and any use in lowering a rank that will do.
    bool is_exhausted(Index size, Index width) const;
    static bool is_ample(Index size, Index width, Index rank);

    // The last block took the squared error from `before` to `now`, which has to reach `budget`.
    bool should_widen(Index size, Index width, double before, double now, double budget) const;

  private:
    Costs costs_;
};

}  // namespace rnla
