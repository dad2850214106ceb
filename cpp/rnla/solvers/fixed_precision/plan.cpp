#include "rnla/solvers/fixed_precision/plan.hpp"

#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Tuned on bench/sketch.py.
constexpr Index expected_rank = 256, least_qb_block = 16;
// The rank may exceed the least that could do by these fractions. The API allows 5% and 15%.
constexpr double lanczos_slack = 0.04, qb_slack = 0.12;

// The size at which growth stops paying, for a cap on the rank or for lowering a rank that will do.
Index ample_size(Index rank, Index width) { return 7 * rank + 16 * width; }

// Whether keeping U would cost more than the product that forms it in the end.
bool squaring_is_cheaper(const Profile& op) {
    const auto cost_in = [&](Form form) {
        const LanczosCost lanczos{op, op.cost, form, op.cost.block};
        return (lanczos.products() + lanczos.reorthogonalization(expected_rank / 2)) /
               double(lanczos.width);
    };
    return cost_in(Form::gram) + op.cost.column < cost_in(Form::golub_kahan);
}

}  // namespace

Needs SketchPlan::needs(const FixedPrecisionOptions& options) {
    return {{}, [options](Profile op) -> std::optional<Precision> {
                op.norm = 1;
                const bool saves_passes = op.cost.pass > 0 && !options.power_steps &&
                                          difference_of_squares_suffices(op, options.tol);
                return saves_passes ? std::optional(Precision::in_double) : std::nullopt;
            }};
}

SketchPlan::SketchPlan(const Profile& op, const FixedPrecisionOptions& options) : costs(op.cost) {
    // Lanczos on AᴴA squares the values, so it serves only while squares tell the error.
    const bool squares = difference_of_squares_suffices(op, options.tol) && squaring_is_cheaper(op);
    lanczos = !options.power_steps && (squares || op.can.hold_long_vectors);
    form = (lanczos ? squares : !op.can.hold_long_vectors) ? Form::gram : Form::golub_kahan;
    const Index natural = lanczos ? costs.block : std::max(costs.block, least_qb_block);
    first_width = std::min(options.block_width.value_or(natural), op.cols);
    max_rank = std::min(options.max_rank.value_or(op.cols), op.short_side());
    rank_slack = options.power_steps ? qb_slack : lanczos_slack;
}

bool SketchRule::is_past_cap() const {
    return basis_.size() >= 2 * (plan_.max_rank + (plan_.lanczos ? basis_.width() : 0));
}

// Blocks widen once the basis holds a few, if a few more would not reach the tolerance. That sets a
// Krylov space back, so where it saves no passes it waits for many.
bool SketchRule::should_widen(double before, double now) const {
    constexpr Index least_efficient = 8, most_widening = 8;
    const Index width = basis_.width(), efficient = std::max(plan_.costs.block, least_efficient);
    const bool patient = plan_.lanczos && plan_.costs.pass == 0 && width >= efficient;
    const double budget = certificate_.budget();
    return width < most_widening * efficient && basis_.size() >= (patient ? 24 : 3) * width &&
           now > budget && now * std::pow(now / before, patient ? 16 : 4) > budget;
}

StepAdvice SketchRule::after_step() {
    const double before = errors_.empty() ? HUGE_VAL : remainder_.estimate();
    remainder_.update();
    errors_.push_back(certificate_.error());
    const double now = remainder_.estimate();
    return {errors_.back(), now <= certificate_.budget() || is_past_cap(),
            basis_.size() >= ample_size(plan_.max_rank, basis_.width()) ||
                certificate_.is_at_rounding_level(),
            should_widen(before, now)};
}

Verdict SketchRule::check(const RitzValues& ritz, const RuleOut&, Index width, bool) {
    const Ranks ranks = certificate_.ranks(ritz);
    if (is_past_cap() && (!ranks.hopeful || ranks.hoped > plan_.max_rank))
        return {0, errors_.back(), true};  // it is out of reach
    const bool good = ranks.met && ranks.sure <= plan_.max_rank &&
                      (certificate_.is_near_optimal(ritz, ranks, plan_.rank_slack) ||
                       basis_.size() >= ample_size(ranks.sure, width));
    const bool narrow = good && plan_.lanczos && certificate_.needs_wider_blocks(ritz, ranks);
    return {!good, errors_.back(), !narrow, narrow, ranks.met};
}

// Had it stopped earlier, the answer would have been trimmed to about this error too.
std::vector<double> SketchRule::history(double error) const {
    std::vector<double> errors = errors_;
    for (std::size_t i = 0; i < errors.size(); ++i)
        errors[i] = std::max(error, std::min(errors[i], errors[i ? i - 1 : 0]));
    errors.back() = error;
    return errors;
}

}  // namespace rnla
