#include "rnla/subspace/restarted_lanczos.hpp"

#include "rnla/subspace/check_schedule.hpp"

namespace rnla {

template <class T>
LanczosRun run_restarted(BlockLanczos<T>& space, Index k, const RestartPolicy& policy,
                         const StoppingRule& rule, Iterations& iterations) {
    using End = LanczosRun::End;
    CheckSchedule schedule(cost::lanczos::first_look(k, space.width()));
    Index restarts = 0, steps_to_converge = 0, earliest_stop = 0, columns = 0;
    Index early_look = cost::looks::first_early_step;
    const RuleOut rule_out = [&](double value, Neighbours neighbours, double chance) {
        return space.start_shares().rule_out(value, neighbours, chance);
    };
    for (Index step = 1;; ++step) {
        const Index limit = policy.capacity(space.width());
        space.reserve(limit);
        space.grow();
        schedule.add_work(space.width(), space.growth_cost());

        columns += space.width();

        const bool last = space.complete() || (iterations.left() <= 1 && space.size() >= k);
        const bool full = space.size() + space.width() > limit && limit < space.dimension();
        const bool due = policy.look_at_every_step || schedule.due(space.ritz_cost());
        if (!(last || full || (due && space.size() > k && step >= earliest_stop))) {
            iterations.count();
            if (policy.gives_up && step == early_look && restarts == 0) {
                if (policy.gives_up(space.ritz_values(), columns)) return {End::given_up, {}, 0};
                early_look *= 2;
            }
            continue;
        }

        const RitzValues ritz = space.ritz_values();
        const Index converged = rule.count_converged(ritz);
        schedule.checked(converged, k);
        early_look = 0;
        iterations.count(rule.error(ritz));
        if (space.complete()) return {End::settled, ritz, restarts};
        const bool met = converged == k;
        const bool clear =
            (met || last) && step >= earliest_stop && rule.excludes_larger_values(ritz, rule_out);
        const bool narrow = clear && rule.needs_wider_blocks(ritz, space.width());
        const bool sure = clear && !narrow && rule.excludes_copies(ritz, rule_out);
        if (met && sure) return {End::settled, ritz, restarts};
        if (last) return {sure ? End::cut_short : End::cut_short_in_doubt, ritz, restarts};
        if (policy.gives_up && policy.gives_up(ritz, columns))
            return {End::given_up, ritz, restarts};

        if (full) {
            space.restart(cost::lanczos::kept(k, limit));
            ++restarts;
        }
        if (narrow) {
            // Fresh directions need as many steps to show a copy as the first ones took.
            if (steps_to_converge == 0) steps_to_converge = step;
            earliest_stop = step + steps_to_converge;
            space.widen(2 * space.width());
        }
    }
}

#define RNLA_INSTANTIATE(T)                                                          \
    template LanczosRun run_restarted(BlockLanczos<T>&, Index, const RestartPolicy&, \
                                      const StoppingRule&, Iterations&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
