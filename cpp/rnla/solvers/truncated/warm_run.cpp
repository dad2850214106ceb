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
    const Index count = std::min({given.cols, run.k + cost::warm::spare(run.k), run.op.cols()});
    Matrix<T> v = copy_of(given.col_range(0, count), Order::by_rows);
    if (!own.data) v = run.op.apply(Action::adjoint, normalized_copy<T>(v));
    Weights inverses = column_sizes<T>(v);
    for (double& size : inverses) size = size > safe_min<T> ? 1 / size : 0;
    scale_rows(v.transposed(), inverses);
    extend_basis<T>(Matrix<T>(v.rows, 0), v, random);
    return v;
}

double steps_for(double shortfall, double gain) {
    return std::max(std::log(shortfall), 0.0) / std::log(gain);
}

// Multiplies the start, unless its first half shows that a cold run would be quicker.
template <class T> bool take_if_near(const TruncatedRun<T>& run, Davidson<T>& space) {
    const Index block = run.op.profile().cost.block,
                half = std::min(round_up(ceil_div(space.waiting(), 2), block), run.k);
    if (space.waiting() - half < block) return space.take(space.waiting()), true;
    space.take(half);
    const RitzValues ritz = space.look(half);
    // The others have smaller values, and about the same residuals.
    const double shortfall =
        run.certificate().shortfalls(ritz, ritz.values[0]).back() * double(run.k) / double(half);
    if (!(ritz.values.back() > 0) ||
        !run.plan.keeps_warm(0, run.k, 1 + steps_for(shortfall, cost::warm::first_gain)))
        return false;
    space.take(space.waiting());
    return true;
}

// The last look, at the triplets and the spare ones. Nothing if a cold run would be quicker, or the
// values are blurred.
template <class T> std::optional<RitzValues> mend(const TruncatedRun<T>& run, Davidson<T>& space) {
    const TruncatedCertificate rule = run.certificate();
    const Index count = space.size();
    double before = 0;
    for (Index done = 0;;) {
        const RitzValues ritz = space.look(count);
        if (!(ritz.values[run.k - 1] > 0) || rule.is_blurred(ritz.values)) return std::nullopt;
        run.iterations.count(rule.error(ritz));
        const std::vector<double> shortfalls = rule.shortfalls(ritz, ritz.values[0]);
        std::vector<Index> unmet;
        double now = 0;
        for (Index i = 0; i < run.k; ++i)
            if (shortfalls[i] > 1) unmet.push_back(i), now = std::max(now, shortfalls[i]);
        if (unmet.empty() || run.iterations.spent()) return ritz;

        const double gain = before > 0 ? before / now : cost::warm::first_gain;
        const Index added = std::max(Index(unmet.size()), run.op.profile().cost.block);
        if (!(gain > 1) || space.size() == run.op.cols() ||
            !run.plan.keeps_warm(done, added, steps_for(now, gain)))
            return std::nullopt;
        space.expand(unmet, cost::warm::capacity(run.k));
        before = now, done += added;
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

// The Ritz vectors that the search leaves out.
template <class T> struct Known {
    ConstView<T> v;
    RitzValues ritz;
};

// Whether `op`, which is A in some precision, has nothing else that matters.
template <class S, class T>
bool finds_nothing(const TruncatedRun<T>& run, const Operator<S>& op, const Known<T>& known,
                   const TruncatedCertificate& rule, Random& random) {
    const double last = known.ritz.values[run.k - 1], room = rule.room_beside(known.ritz),
                 noise = rule.noise(Sides::one, known.ritz.values[0], last);
    // A value that is seen is not skipped, even where it could be.
    const double most = std::min(room, last * (1 + run.tol / 2) + noise);
    LanczosPlan plan = run.plan.search(run.iterations, !std::is_same_v<S, T>);
    plan.restarts.gives_up = [&](const RitzValues& ritz, Index columns) {
        const bool stalled = ritz.residuals[0] <= noise && room - ritz.values[0] <= 64 * noise;
        return ritz.values[0] > most || columns > op.cols() || stalled;
    };
    const Matrix<S> v = converted<S, T>(known.v);
    const DeflatedOperator<S> rest(op, v, op.profile().magnitude, 0);
    BlockLanczos<S> space(rest, Sides::one, plan.width, random);
    const LanczosRun done = run_restarted(
        space, 1, plan.restarts, NothingAbove(room, rule.error(known.ritz)), run.iterations);
    return done.end == LanczosRun::End::settled && done.ritz.values[0] <= most;
}

template <class T>
bool are_leading(const TruncatedRun<T>& run, const Known<T>& known, Random& random) {
    using S = Single<T>;
    const TruncatedCertificate rule = run.certificate();
    if constexpr (!std::is_same_v<T, S>)
        if (run.op.profile().cost.rounded_block > 0 &&
            rule.allows_single_precision(known.ritz.values[0], known.ritz.values[run.k - 1]))
            if (const auto base = run.op.rounded_base())
                return finds_nothing<S>(run, NormalizedOperator<S>(*base, run.attempt.orientation),
                                        known, rule.in_single_precision(), random);
    return finds_nothing<T>(run, run.op, known, rule, random);
}

// Adds spare triplets to `found` while their residuals take less room than their absence gives.
void add_spare(RitzValues& found, const RitzValues& all, const TruncatedCertificate& rule) {
    const double room = rule.room_beside(found);
    RitzValues more = found;
    for (std::size_t i = found.values.size(); i < all.values.size() && all.values[i] > 0; ++i) {
        more.values.push_back(all.values[i]), more.residuals.push_back(all.residuals[i]);
        if (3 * (room - rule.room_beside(more)) <= room - all.values[i]) found = more;
    }
}

}  // namespace

template <class T>
std::optional<Outcome<T>> by_warm_start(const TruncatedRun<T>& run, Random& random,
                                        const Start<T>& start) {
    Davidson<T> space(run.op, start_vectors(run, start, random), random);
    if (!take_if_near(run, space)) return std::nullopt;
    const std::optional<RitzValues> all = mend(run, space);
    if (!all) return std::nullopt;
    const Index mended = run.iterations.done();
    Outcome<T> outcome = run.certified(space.extract(run.k), 0, true, true);

    bool leading = false;
    if (*outcome.converged && !run.iterations.spent()) {
        RitzValues ritz = outcome.ritz_values();
        // After a further step, the spare vectors would no longer fit the others.
        if (run.iterations.done() == mended) add_spare(ritz, *all, run.certificate());
        const Index spare = Index(ritz.values.size()) - run.k;
        const Matrix<T> v = side_by_side<T>(
            outcome.factors.v, spare > 0 ? space.right_vectors(run.k, spare) : Matrix<T>());
        leading = are_leading<T>(run, {v, std::move(ritz)}, random);
    }
    if (!leading && !run.iterations.spent()) return std::nullopt;
    outcome.converged = outcome.leading = leading;
    outcome.spare = space.improved_vectors(run.k);
    return outcome;
}

#define RNLA_INSTANTIATE(T)                                                           \
    template std::optional<Outcome<T>> by_warm_start(const TruncatedRun<T>&, Random&, \
                                                     const Start<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
