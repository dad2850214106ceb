#include "rnla/lowrank/fixed_precision.hpp"

#include "rnla/lowrank/block_lanczos.hpp"
#include "rnla/lowrank/blocked_qb.hpp"
#include "rnla/lowrank/check_schedule.hpp"
#include "rnla/lowrank/normalized_operator.hpp"
#include "rnla/lowrank/remainder.hpp"

namespace rnla {
namespace {

// What a look at the Ritz values says. All energies are squared Frobenius norms.
struct Verdict {
    Index rank;         // the least that surely meets the tolerance, or all there are
    Index hoped_rank;   // the least that might, with a larger subspace
    bool met, hopeful;  // whether those two do meet it
};

Verdict judge(const RitzValues& ritz, double estimate, double upper_bound, double budget) {
    const Index size = Index(ritz.values.size());
    std::vector<double> tail(size + 1);
    for (Index i = size - 1; i >= 0; --i) tail[i] = tail[i + 1] + square(ritz.values[i]);
    Verdict verdict{size, size, false, false};
    double gain = 0;
    for (Index rank = 0; rank <= size && !verdict.met; ++rank) {
        if (!verdict.hopeful && estimate + tail[rank] - gain <= budget)
            verdict.hoped_rank = rank, verdict.hopeful = true;
        if (upper_bound + tail[rank] <= budget) verdict.rank = rank, verdict.met = true;
        if (rank == size) break;
        // s² may yet rise by s·residual, and only in second order once it stands clear of the rest.
        const double value = ritz.values[rank], residual = ritz.residuals[rank];
        const double bound = value * residual,
                     gap = square(value) - std::min(estimate, square(value));
        gain += gap > bound ? bound * bound / gap : bound;
    }
    return verdict;
}

template <class T> class FixedPrecisionSolver {
  public:
    FixedPrecisionSolver(const NormalizedOperator<T>& op, const FixedPrecisionOptions& options,
                         Random& random)
        : op_(op), options_(options), remainder_(op, options.tol, random),
          max_rank_(std::min({options.max_rank.value_or(op.cols()), op.rows(), op.cols()})) {
        const OperatorTraits& traits = op.traits();
        const bool one_sided = remainder_.needs_no_probes() && one_side_is_cheaper(op, 64);
        krylov_ = !options.power_steps && (one_sided || !traits.remote);
        const Index width =
            std::min(options.block_width.value_or(krylov_ ? traits.block
                                                          : std::max<Index>(traits.block, 16)),
                     op.cols());
        if (krylov_)
            space_ = std::make_unique<BlockLanczos<T>>(op, one_sided ? Sides::one : Sides::two,
                                                       width, random);
        else
            space_ =
                std::make_unique<BlockedQB<T>>(op, width, options.power_steps.value_or(0), random);
    }

    Approximation<T> solve() {
        Subspace<T>& space = *space_;
        CheckSchedule schedule(0);
        Index first_met = 0, earliest_stop = 0;
        for (Index iteration = 1;; ++iteration) {
            const double before = iteration > 1 ? remainder_.estimate() : HUGE_VAL;
            remainder_.grow(space);
            schedule.add_work(space.width(), space.growth_cost());
            history_.push_back(relative(remainder_.estimate()));
            if (options_.progress) options_.progress(iteration, history_.back());

            const bool last = space.complete() || iteration == options_.max_iterations ||
                              space.size() >= 6 * max_rank_ + 16 * space.width() ||
                              (budget() <= 0 && remainder_.estimate() <= 4 * rounding());
            const bool past_cap = space.size() >= 2 * (max_rank_ + (krylov_ ? space.width() : 0));
            const bool promising = remainder_.estimate() <= budget() && iteration >= earliest_stop;
            const bool due =
                (krylov_ && op_.traits().costly_passes) || schedule.due(space.ritz_cost());
            if (last || ((promising || past_cap) && due)) {
                const RitzValues ritz = space.ritz_values();
                schedule.checked();
                const double upper_bound = remainder_.upper_bound();
                const Verdict verdict = judge(ritz, remainder_.estimate(), upper_bound, budget());
                const bool out_of_reach =
                    past_cap && (!verdict.hopeful || verdict.hoped_rank > max_rank_);
                if (last || out_of_reach) return finish(ritz, verdict, upper_bound);
                if (verdict.met && first_met == 0) first_met = iteration;
                if (verdict.met && verdict.rank <= max_rank_ &&
                    is_near_optimal(ritz, verdict, upper_bound)) {
                    const double noise = 500 * eps<T> * ritz.values[0];
                    const bool hides =
                        krylov_ && verdict.rank > 0 &&
                        may_hide_copies(ritz, verdict.rank, space.width(),
                                        0.01 * ritz.values[verdict.rank - 1] + noise, noise);
                    if (!hides) return finish(ritz, verdict, upper_bound);
                    earliest_stop = iteration + first_met;
                    space.widen(2 * space.width());
                    continue;
                }
            }
            if (falls_slowly(before)) space.widen(2 * space.width());
        }
    }

  private:
    double total(double remainder) const {
        return op_.traits().norm ? square(*op_.traits().norm) : space_->captured() + remainder;
    }
    double relative(double remainder, double dropped = 0) const {
        return total(remainder) > 0
                   ? std::sqrt(std::min(1.0, (remainder + dropped) / total(remainder)))
                   : 0;
    }
    // The errors in the factors themselves, which no recurrence sees.
    double rounding() const {
        return square(40 * eps<T>) * total(0) + square(4 * eps<T> * op_.traits().hidden);
    }
    double budget() const {
        // The dropped values are themselves uncertain by a few eps.
        return square(options_.tol - 8 * eps<T>) * total(remainder_.estimate()) - 4 * rounding();
    }

    bool is_near_optimal(const RitzValues& ritz, const Verdict& verdict, double upper_bound) const {
        const double slack = options_.power_steps ? 0.12 : 0.04;
        const double dropped = dropped_energy(ritz, verdict.rank);
        const bool sharp =
            relative(upper_bound, dropped) - relative(remainder_.estimate(), dropped) <=
            options_.tol / 20;
        return (sharp && double(verdict.rank) <= (1 + slack) * double(verdict.hoped_rank) + 1) ||
               space_->size() >= 8 * verdict.rank + 16 * space_->width();
    }

    static double dropped_energy(const RitzValues& ritz, Index rank) {
        double sum = 0;
        for (Index i = Index(ritz.values.size()) - 1; i >= rank; --i) sum += square(ritz.values[i]);
        return sum;
    }

    // Widening sets a Krylov space back, so there it waits until the blocks are a small share.
    bool falls_slowly(double before) const {
        const Index width = space_->width(), efficient = std::max<Index>(op_.traits().block, 8);
        const bool patient = krylov_ && !op_.traits().costly_passes && width >= efficient;
        if (width >= std::max<Index>(64, 8 * efficient) ||
            space_->size() < (patient ? 24 : 3) * width)
            return false;
        const double now = remainder_.estimate();
        return now > budget() && now * std::pow(now / before, patient ? 16 : 4) > budget();
    }

    Approximation<T> finish(const RitzValues& ritz, const Verdict& verdict, double upper_bound) {
        Index rank = std::min(verdict.rank, max_rank_);
        while (rank > 0 && ritz.values[rank - 1] <= eps<T> * ritz.values[0]) --rank;
        Approximation<T> result;
        SVD<T>& factors = result.factors;
        factors = rank > 0 ? space_->extract(rank).factors
                           : SVD<T>{Matrix<T>(op_.traits().remote ? 0 : op_.rows(), 0),
                                    Matrix<T>(op_.cols(), 0),
                                    {}};
        while (rank > 0 && factors.s[rank - 1] == 0) factors.truncate(--rank);

        const double error =
            *(result.error = final_error(factors, upper_bound, dropped_energy(ritz, rank)));
        result.converged = factors.converged && error <= options_.tol;
        // Had it stopped earlier, the answer would have been trimmed to about this error too.
        for (std::size_t i = 0; i < history_.size(); ++i)
            history_[i] = std::max(error, std::min(history_[i], history_[i ? i - 1 : 0]));
        history_.back() = error;
        result.iterations = Index(history_.size());
        result.history = std::move(history_);
        op_.restore(factors, result.residuals);
        return result;
    }

    // Given a measured error, drops the triplets that only the safety margins had kept.
    double trim(SVD<T>& factors, double error) const {
        const double frobenius = *op_.traits().norm, allowed = options_.tol - eps<T>;
        Index rank = factors.rank();
        for (double sum = square(error); rank > 0; --rank)
            if ((sum += square(factors.s[rank - 1] / frobenius)) > square(allowed)) break;
        if (rank == factors.rank()) return error;
        const double trimmed = *distance_to(op_, factors, rank) / frobenius;
        if (trimmed > options_.tol - eps<T> / 2) return error;
        factors.truncate(rank);
        return trimmed;
    }

    double final_error(SVD<T>& factors, double upper_bound, double dropped) const {
        const auto frobenius = op_.traits().norm;
        const auto by_values = error_from_values(factors.s, frobenius);
        if (by_values && remainder_.needs_no_probes()) return *by_values;
        if (by_values && remainder_.cancellation() <= total(0) * *by_values * options_.tol / 20)
            return *by_values;
        if (frobenius && *frobenius > 0 && !op_.traits().remote)
            if (const auto distance = distance_to(op_, factors, factors.rank()))
                return trim(factors, *distance / *frobenius);
        return remainder_.is_probing() ? relative(upper_bound, dropped + rounding()) : *by_values;
    }

    const NormalizedOperator<T>& op_;
    const FixedPrecisionOptions& options_;
    Remainder<T> remainder_;
    const Index max_rank_;
    bool krylov_;
    std::unique_ptr<Subspace<T>> space_;
    std::vector<double> history_;
};

}  // namespace

template <class T>
Approximation<T> fixed_precision_svd(const Operator<T>& base, const FixedPrecisionOptions& options,
                                     Random& random) {
    const NormalizedOperator<T> op(base, base.rows() < base.cols() && !base.traits().remote);
    return FixedPrecisionSolver<T>(op, options, random).solve();
}

#define RNLA_INSTANTIATE(T)                                           \
    template Approximation<T> fixed_precision_svd(const Operator<T>&, \
                                                  const FixedPrecisionOptions&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
