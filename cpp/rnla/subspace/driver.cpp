#include "rnla/subspace/driver.hpp"

#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// When to check the Ritz values. A check costs a small eigenproblem, and a late one wastes
// products. Tuned on bench/{dense,cliffs}.py.
class CheckSchedule {
  public:
    // `first` is the number of columns by which the first check is due.
    explicit CheckSchedule(Index first) : deadline_(first) {}

    Index columns() const { return columns_; }
    void add_work(Index columns, double flops) {
        columns_ += columns, total_ += flops, since_check_ += flops;
    }

    bool due(double check_flops) const {
        constexpr double checks_worth = 12;  // of growth, for which a forecast is trusted
        if (columns_ >= deadline_) return true;
        if (has_forecast_) return since_check_ >= checks_worth * check_flops;
        return square(since_check_) >= check_flops * total_ / 2;  // this balances the two costs
    }

    // Vectors converge at a nearly steady rate, which forecasts when the rest will have.
    void checked(Index converged, Index unconverged) {
        constexpr double longest_wait = 0.4;  // beside the columns so far
        constexpr double first_pace = 3;      // most columns for a vector: the start is slow
        constexpr double early = 0.85;        // beside the forecast
        double wait = longest_wait * double(columns_);
        has_forecast_ = converged > converged_before_;
        if (has_forecast_) {
            double pace =
                double(columns_ - columns_before_) / double(converged - converged_before_);
            if (converged_before_ == 0) pace = std::min(pace, first_pace);
            wait = std::min(wait, early * pace * double(unconverged));
            columns_before_ = columns_, converged_before_ = converged;
        }
        deadline_ = columns_ + Index(wait);
        since_check_ = 0;
    }

  private:
    Index deadline_, columns_ = 0, columns_before_ = 0, converged_before_ = 0;
    double total_ = 0, since_check_ = 0;
    bool has_forecast_ = false;
};

}  // namespace

Run drive(GrowingBasis& basis, const RunPolicy& policy, StoppingRule& rule,
          Iterations& iterations) {
    using End = Run::End;
    const Index k = policy.k;
    const RuleOut rule_out = [&](auto... arguments) { return basis.rule_out(arguments...); };
    CheckSchedule schedule(k > 0 ? k + k / 3 + first_telling_step * basis.width() : 0);
    Index restarts = 0, steps_to_show = 0, earliest_stop = 0;
    Index early_step = policy.gives_up ? policy.first_early_step : 0;
    for (Index step = 1;; ++step) {
        const Index width = basis.width(),
                    limit = policy.capacity ? policy.capacity(width) : basis.dimension();
        if (policy.capacity) basis.reserve(limit);
        basis.grow();
        schedule.add_work(width, basis.growth_cost());
        const StepAdvice advice = rule.after_step();

        const bool last =
            basis.complete() || advice.is_last || (iterations.left() <= 1 && basis.size() >= k);
        const bool full = basis.size() + width > limit && limit < basis.dimension();
        const bool may_stop = step >= earliest_stop;
        const bool due =
            may_stop && advice.may_be_met && basis.size() > k && schedule.due(basis.check_cost());
        if (!(last || full || due)) {
            iterations.count(advice.error);
            if (step == early_step) {
                if (policy.gives_up(basis.ritz_values(), schedule.columns()))
                    return {End::given_up, {}, 0};
                early_step = std::max(2 * early_step, first_telling_step);
            }
            if (advice.widen) basis.widen(2 * width);
            continue;
        }

        const RitzValues ritz = basis.ritz_values();
        // A complete basis has missed nothing.
        const Verdict verdict =
            rule.check(ritz, basis.complete() ? RuleOut() : rule_out, width, last);
        schedule.checked(k - verdict.unconverged, verdict.unconverged);
        early_step = 0;
        iterations.count(verdict.error);
        const bool sure = may_stop && verdict.none_skipped;
        if (basis.complete() || (verdict.unconverged == 0 && sure))
            return {End::settled, ritz, restarts};
        if (last) return {sure ? End::cut_short : End::cut_short_in_doubt, ritz, restarts};
        if (policy.gives_up && policy.gives_up(ritz, schedule.columns()))
            return {End::given_up, ritz, restarts};

        if (full) basis.restart(kept_at_restart(k, limit)), ++restarts;
        bool narrow = may_stop && verdict.needs_wider_blocks;
        // Fresh directions need as many steps to show a copy as the first ones took.
        if (steps_to_show == 0 && (narrow || verdict.have_shown)) steps_to_show = step;
        // A few more steps cost far less, and may part values that only looked like copies.
        if (verdict.may_part && step < steps_to_show + steps_to_show / 2 &&
            iterations.left() > 4 * step)
            narrow = false;
        if (narrow) earliest_stop = step + steps_to_show;
        if (narrow || advice.widen) basis.widen(2 * width);
    }
}

}  // namespace rnla
