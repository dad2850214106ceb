#include "rnla/solvers/fixed_precision/plan.hpp"

#include "rnla/solvers/fixed_precision/remainder.hpp"
#include "rnla/solvers/sides.hpp"

namespace rnla {

SketchPlan::SketchPlan(const Profile& op, const FixedPrecisionOptions& options) : costs_(op.cost) {
    // One-sided Lanczos squares the values, so it serves only while squares tell the error.
    const bool one_sided_lanczos = difference_of_squares_suffices(op, options.tol) &&
                                   one_side_is_cheaper(op, cost::sketch::expected_columns);
    lanczos = !options.power_steps && (one_sided_lanczos || op.can.share_long_vectors);
    sides = (lanczos ? one_sided_lanczos : !op.can.share_long_vectors) ? Sides::one : Sides::two;
    const Index natural = lanczos ? costs_.block : std::max(costs_.block, cost::qb::least_block);
    first_width = std::min(options.block_width.value_or(natural), op.cols);
    max_rank = std::min(options.max_rank.value_or(op.cols), op.short_side());
    look_at_every_step = lanczos && costs_.passes_dominate;
    rank_slack = options.power_steps ? cost::sketch::qb_slack : cost::sketch::lanczos_slack;
}

bool SketchPlan::is_past_cap(Index size, Index width) const {
    return size >= cost::sketch::telling_size * (max_rank + (lanczos ? width : 0));
}

bool SketchPlan::is_exhausted(Index size, Index width) const {
    return size >= cost::sketch::most_columns(max_rank, width);
}

bool SketchPlan::is_ample(Index size, Index width, Index rank) {
    return size >= cost::sketch::enough_columns(rank, width);
}

// Widening sets a Krylov space back, so there it waits until the blocks are a small share.
bool SketchPlan::should_widen(Index size, Index width, double before, double now,
                              double budget) const {
    using namespace cost::sketch;
    const Index efficient = std::max(costs_.block, least_efficient_block);
    const bool patient = lanczos && !costs_.passes_dominate && width >= efficient;
    if (width >= most_widening * efficient ||
        size < (patient ? patient_blocks_before_widening : blocks_before_widening) * width)
        return false;
    return now > budget &&
           now * std::pow(now / before, patient ? patient_horizon : horizon) > budget;
}

}  // namespace rnla
