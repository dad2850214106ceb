#include "rnla/solvers/fixed_precision.hpp"

#include "rnla/solvers/fixed_precision/certificate.hpp"
#include "rnla/solvers/fixed_precision/plan.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/blocked_qb.hpp"
#include "rnla/subspace/check_schedule.hpp"

namespace rnla {
namespace {

template <class T> class FixedPrecisionSolver {
  public:
    FixedPrecisionSolver(const Operator<T>& op, const FixedPrecisionOptions& options,
                         Random& random)
        : op_(op), options_(options), random_(random), plan_(op.profile(), options),
          space_(make_space(random)), remainder_(op, options.tol, plan_.sides, random),
          certificate_(op, options.tol, *space_, remainder_) {}

    Approximation<T> solve() {
        Subspace<T>& space = *space_;
        CheckSchedule schedule(0);
        Index first_met = 0, earliest_stop = 0;
        for (Index iteration = 1;; ++iteration) {
            const double before = iteration > 1 ? remainder_.estimate() : HUGE_VAL;
            remainder_.grow(space);
            const Index size = space.size(), width = space.width();
            schedule.add_work(width, space.growth_cost());
            history_.push_back(certificate_.error());
            if (options_.progress) options_.progress(iteration, history_.back());

            const double now = remainder_.estimate(), budget = certificate_.budget();
            const bool last = space.complete() || iteration == options_.max_iterations ||
                              plan_.is_exhausted(size, width) ||
                              certificate_.is_at_rounding_level();
            const bool past_cap = plan_.is_past_cap(size, width);
            const bool promising = now <= budget && iteration >= earliest_stop;
            const bool due = plan_.look_at_every_step || schedule.due(space.ritz_cost());
            bool widen = plan_.should_widen(size, width, before, now, budget);
            if (last || ((promising || past_cap) && due)) {
                const RitzValues ritz = space.ritz_values();
                schedule.checked();
                const Verdict verdict = certificate_.judge(ritz);
                const bool out_of_reach =
                    past_cap && (!verdict.hopeful || verdict.hoped_rank > plan_.max_rank);
                if (last || out_of_reach) return finish(ritz, verdict);
                if (verdict.met && first_met == 0) first_met = iteration;
                if (is_good_enough(ritz, verdict)) {
                    widen = plan_.lanczos && certificate_.needs_wider_blocks(ritz, verdict);
                    if (!widen) return finish(ritz, verdict);
                    earliest_stop = iteration + first_met;
                }
            }
            if (widen) space.widen(2 * width);
        }
    }

  private:
    std::unique_ptr<Subspace<T>> make_space(Random& random) const {
        if (plan_.lanczos)
            return std::make_unique<BlockLanczos<T>>(op_, plan_.sides, plan_.first_width, random);
        return std::make_unique<BlockedQB<T>>(
            op_, plan_.first_width, options_.power_steps.value_or(0), plan_.sides, random);
    }

    bool is_good_enough(const RitzValues& ritz, const Verdict& verdict) const {
        return verdict.met && verdict.rank <= plan_.max_rank &&
               (certificate_.is_near_optimal(ritz, verdict, plan_.rank_slack) ||
                plan_.is_ample(space_->size(), space_->width(), verdict.rank));
    }

    // The leading triplets, less any whose value is zero.
    SVD<T> extract(const RitzValues& ritz, Index rank) {
        while (rank > 0 && ritz.values[rank - 1] <= eps<T> * ritz.values[0]) --rank;
        if (rank == 0) return {Matrix<T>(op_.long_length(0), 0), Matrix<T>(op_.cols(), 0), {}};
        SVD<T> factors = space_->extract(rank).factors;
        while (rank > 0 && factors.s[rank - 1] == 0) factors.truncate(--rank);
        return factors;
    }

    Approximation<T> finish(const RitzValues& ritz, const Verdict& verdict) {
        Approximation<T> result;
        result.factors = extract(ritz, std::min(verdict.rank, plan_.max_rank));
        const double error = certificate_.final_error(result.factors, ritz, verdict, random_);
        result.error = error;
        result.converged = result.factors.converged && error <= options_.tol;
        // Had it stopped earlier, the answer would have been trimmed to about this error too.
        for (std::size_t i = 0; i < history_.size(); ++i)
            history_[i] = std::max(error, std::min(history_[i], history_[i ? i - 1 : 0]));
        history_.back() = error;
        result.iterations = Index(history_.size());
        result.history = std::move(history_);
        return result;
    }

    const Operator<T>& op_;
    const FixedPrecisionOptions& options_;
    Random& random_;
    const SketchPlan plan_;
    const std::unique_ptr<Subspace<T>> space_;
    Remainder<T> remainder_;
    const SketchCertificate<T> certificate_;
    std::vector<double> history_;
};

}  // namespace

template <class T>
Approximation<T> fixed_precision_svd(const Operator<T>& base, const FixedPrecisionOptions& options,
                                     Random& random) {
    const NormalizedOperator<T> op(base, tall_orientation(base.profile()));
    Approximation<T> result = FixedPrecisionSolver<T>(op, options, random).solve();
    result.restore(op);
    return result;
}

#define RNLA_INSTANTIATE(T)                                           \
    template Approximation<T> fixed_precision_svd(const Operator<T>&, \
                                                  const FixedPrecisionOptions&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
