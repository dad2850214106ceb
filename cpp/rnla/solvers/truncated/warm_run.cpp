// The attempt that begins from a nearby matrix's vectors. Davidson's method mends them. They may
// still be the wrong ones, so Lanczos then searches what they leave of A, from a random start,
// until a larger value would have shown.
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/operators/deflated.hpp"
#include "rnla/solvers/truncated/run.hpp"
#include "rnla/subspace/davidson.hpp"

namespace rnla {
namespace {

// Orthonormal, and on the side of the operator's columns.
template <class T>
Matrix<T> start_vectors(const TruncatedRun<T>& run, const Start<T>& start, Random& random) {
    const ConstView<T> own = run.is_turned() ? start.left : start.right, given = own.data ? own
                                                                                 : run.is_turned()
                                                                                     ? start.right
                                                                                     : start.left;
    const Index count = std::min({given.cols, run.k + run.op.profile().cost.block, run.op.cols()});
    Matrix<T> v = normalized_copy(given.col_range(0, count));
    if (!own.data) v = run.op.apply(Action::adjoint, v);
    extend_basis<T>(Matrix<T>(v.rows, 0), v, random);
    return v;
}

double largest_of(const std::vector<double>& values) {
    return *std::max_element(values.begin(), values.end());
}

// Nothing if a cold run would be quicker, or the values are blurred.
template <class T>
std::optional<Triplets<T>> mended(const TruncatedRun<T>& run, ConstView<T> v, Random& random) {
    const TruncatedCertificate rule = run.certificate();
    const auto steps_for = [](double shortfall, double gain) {
        return std::max(std::log(shortfall), 0.0) / std::log(gain);
    };
    Davidson<T> space(run.op, random);
    // The last few tell a stale start at a small part of the cost.
    const Index few = std::min(run.op.profile().cost.block, v.cols), others = v.cols - few;
    space.add(v.col_range(others, few));
    if (others > 0) {
        const RitzValues ritz = space.look(few, v);
        const std::vector<double> shortfalls = rule.shortfalls(ritz, run.op.profile().magnitude);
        const double least = *std::min_element(shortfalls.begin(), shortfalls.end());
        if (!(ritz.values.back() > 0) ||
            !run.plan.keeps_warm(0, run.k, 1 + steps_for(least, cost::warm::first_gain)))
            return std::nullopt;
        space.add(v.col_range(0, others));
    }

    double before = 0;
    for (Index done = 0;;) {
        const RitzValues ritz = space.look(run.k);
        if (!(ritz.values.back() > 0) || rule.is_blurred(ritz.values)) return std::nullopt;
        run.iterations.count(rule.error(ritz));
        const std::vector<double> shortfalls = rule.shortfalls(ritz, ritz.values[0]);
        std::vector<Index> unmet;
        for (Index i = 0; i < run.k; ++i)
            if (shortfalls[i] > 1) unmet.push_back(i);
        if (unmet.empty() || run.iterations.spent()) return space.extract();

        const double now = largest_of(shortfalls),
                     gain = before > 0 ? before / now : cost::warm::first_gain;
        const Index count = Index(unmet.size());
        if (!(gain > 1) || space.size() == run.op.cols() ||
            !run.plan.keeps_warm(done, count, steps_for(now, gain)))
            return std::nullopt;
        space.expand(unmet, cost::warm::capacity(run.k));
        before = now, done += std::max(count, few);
    }
}

// Is met once no value above `limit` can have been missed.
class NothingAbove final : public StoppingRule {
  public:
    NothingAbove(double limit, double error) : limit_(limit), error_(error) {}

    Index count_converged(const RitzValues&) const override { return 1; }
    bool excludes_larger_values(const RitzValues& ritz, const RuleOut& rule_out) const override {
        return ritz.values[0] < limit_ && rule_out(limit_, {}, accepted_chance);
    }
    bool needs_wider_blocks(const RitzValues&, Index) const override { return false; }
    bool excludes_copies(const RitzValues&, const RuleOut&) const override { return true; }
    double error(const RitzValues&) const override { return error_; }

  private:
    double limit_, error_;
};

// Whether `op`, which is A in some precision, has nothing that matters outside the span of `v`.
template <class S>
bool finds_nothing(const Operator<S>& op, ConstView<S> v, const RitzValues& found,
                   const TruncatedCertificate& rule, double tol, LanczosPlan plan,
                   Iterations& iterations, Random& random) {
    const double last = found.values.back(), room = rule.room_beside(found),
                 noise = rule.noise(Sides::one, found.values[0], last);
    // A value that is seen is not skipped, even where it could be.
    const double most = std::min(room, last * (1 + tol / 2) + noise);
    plan.restarts.gives_up = [&](const RitzValues& ritz, Index columns) {
        return ritz.values[0] > most || columns > op.cols() ||
               (ritz.residuals[0] <= noise && room - ritz.values[0] <= 64 * noise);
    };
    const DeflatedOperator<S> rest(op, v, op.profile().magnitude, 0);
    BlockLanczos<S> space(rest, Sides::one, plan.width, random);
    const LanczosRun run =
        run_restarted(space, 1, plan.restarts, NothingAbove(room, rule.error(found)), iterations);
    return run.end == LanczosRun::End::settled && run.ritz.values[0] <= most;
}

template <class T>
bool are_leading(const TruncatedRun<T>& run, const Triplets<T>& triplets, Random& random) {
    using S = Single<T>;
    const TruncatedCertificate rule = run.certificate();
    const RitzValues found = triplets.ritz_values();
    if constexpr (!std::is_same_v<T, S>)
        if (run.op.profile().cost.rounded_block > 0 &&
            rule.allows_single_precision(found.values[0], found.values.back()))
            if (const auto base = run.op.rounded_base())
                return finds_nothing<S>(
                    NormalizedOperator<S>(*base, run.attempt.orientation),
                    converted<S, T>(triplets.factors.v), found, rule.in_single_precision(), run.tol,
                    run.plan.search(run.iterations, true), run.iterations, random);
    return finds_nothing<T>(run.op, triplets.factors.v, found, rule, run.tol,
                            run.plan.search(run.iterations, false), run.iterations, random);
}

}  // namespace

template <class T>
std::optional<Outcome<T>> by_warm_start(const TruncatedRun<T>& run, Random& random,
                                        const Start<T>& start) {
    std::optional<Triplets<T>> triplets = mended<T>(run, start_vectors(run, start, random), random);
    if (!triplets) return std::nullopt;
    Outcome<T> outcome = run.certified(std::move(*triplets), 0, true, true);
    const bool leading =
        *outcome.converged && !run.iterations.spent() && are_leading(run, outcome, random);
    if (!leading && !run.iterations.spent()) return std::nullopt;
    outcome.converged = outcome.leading = leading;
    return outcome;
}

#define RNLA_INSTANTIATE(T)                                                           \
    template std::optional<Outcome<T>> by_warm_start(const TruncatedRun<T>&, Random&, \
                                                     const Start<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
