// The attempts that iterate on A.
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/solvers/truncated/run.hpp"

namespace rnla {
namespace {

// Orthonormal columns that span `start`, each with as much noise added. Nothing then lacks a share.
template <class T> Matrix<T> with_noise(ConstView<T> start, Random& random) {
    Matrix<T> block = normalized_copy(start);
    orthonormalize(block);
    const Matrix<T> noise(block.rows, block.cols, Order::by_rows);
    random.fill_uniform(noise);
    scale(noise, Real<T>(std::sqrt(3 / double(block.rows * parts<T>))));
    subtract(block, noise, block);
    return block;
}

template <class T>
Matrix<T> first_block(const Operator<T>& op, const LanczosPlan& plan, Random& random,
                      ConstView<T> start) {
    if (start.size() > 0)
        return plan.first_product ? normalized_copy(start) : with_noise(start, random);
    if (!plan.first_product) return {};
    const Matrix<T> omega(plan.first_product == Action::gram ? op.cols() : op.rows(),
                          std::min(plan.width, op.cols()), Order::by_rows);
    random.fill_uniform(omega);
    return op.apply(*plan.first_product, omega);
}

template <class T> struct RoundedVectors {
    Matrix<T> v, spare;
    bool leading;
};

template <class T>
std::optional<RoundedVectors<T>> rounded_vectors(const TruncatedRun<T>& run, Random& random) {
    using S = Single<T>;
    const auto base = run.op.rounded_base();
    if (!base) return std::nullopt;
    const NormalizedOperator<S> op(*base, run.attempt.orientation);
    const TruncatedCertificate rule = run.certificate().in_single_precision();
    const auto is_within_reach = [&](const RitzValues& ritz) {
        return rule.allows_single_precision(ritz.values[0], ritz.values[run.k - 1]);
    };
    LanczosPlan plan = run.plan.lanczos(run.iterations);
    plan.restarts.gives_up = [&, by_plan = plan.restarts.gives_up](const RitzValues& ritz,
                                                                   Index columns) {
        const bool done = Index(ritz.values.size()) >= run.k && rule.count_converged(ritz) == run.k;
        return by_plan(ritz, columns) || (done && !is_within_reach(ritz));
    };
    BlockLanczos<S> space(op, Sides::one, plan.width, random);
    const auto [end, ritz, restarts] =
        run_restarted(space, run.k, plan.restarts, rule, run.iterations);
    if (end == LanczosRun::End::given_up) return std::nullopt;
    const bool leading = end == LanczosRun::End::settled && is_within_reach(ritz) &&
                         !rule.may_mask_a_value(ritz.values);
    if (!leading && !run.iterations.spent()) return std::nullopt;
    return RoundedVectors<T>{
        converted<T, S>(space.right_vectors(run.k)),
        converted<T, S>(space.further_vectors(run.k, run.plan.spare_vectors())), leading};
}

}  // namespace

// The triplets are formed, and their residuals measured, in the working precision.
template <class T>
std::optional<Outcome<T>> by_rounded_lanczos(const TruncatedRun<T>& run, Random& random) {
    if constexpr (!std::is_same_v<T, Single<T>>)
        if (auto found = rounded_vectors(run, random)) {
            orthonormalize(found->v);
            Triplets<T> triplets =
                run.op.profile().cost.passes_dominate
                    ? measured_triplets<T>(run.op, found->v)
                    : Triplets<T>{ritz_triplets(run.op, std::move(found->v)), {}};
            Outcome<T> outcome = run.certified(std::move(triplets), 0, found->leading, true);
            outcome.spare = std::move(found->spare);
            return outcome;
        }
    return std::nullopt;
}

template <class T>
std::optional<Outcome<T>> by_lanczos(const TruncatedRun<T>& run, Random& random,
                                     ConstView<T> start) {
    const LanczosPlan plan = run.plan.lanczos(run.iterations);
    const TruncatedCertificate rule = run.certificate();
    BlockLanczos<T> space(run.op, run.attempt.sides, plan.width, random,
                          first_block(run.op, plan, random, start));
    const LanczosRun done = run_restarted(space, run.k, plan.restarts, rule, run.iterations);
    if (done.end == LanczosRun::End::given_up) return std::nullopt;

    const std::vector<double>& values = done.ritz.values;
    const bool settled = done.end == LanczosRun::End::settled, unclear = run.are_unclear(values);
    const auto right_only = [&] {
        return SVD<T>{{}, space.right_vectors(run.k), {values.begin(), values.begin() + run.k}};
    };
    if (settled && !unclear && run.attempt.sides == Sides::one && run.may_omit_u() &&
        rule.trusts_values(values) && !rule.has_drifted(done.restarts)) {
        Triplets<T> triplets{right_only(), rule.true_residuals(done.ritz, false)};
        if (rule.residuals_are_met(triplets.ritz_values())) return run.passed(std::move(triplets));
    }
    if (settled && unclear && !run.iterations.spent()) {
        SVD<T> right = right_only();
        if (!run.is_turned() && run.are_swamped(right.v, values, Sides::one))
            return run.swamped(std::move(right), false);
        if (!run.attempt.last || run.on_swamping == OnSwamping::stop)
            return run.unsettled(std::move(right));
    }
    Outcome<T> outcome = run.certified(
        space.extract(run.k), done.restarts,
        done.end != LanczosRun::End::cut_short_in_doubt && !rule.may_mask_a_value(values));
    outcome.spare = space.further_vectors(run.k, run.plan.spare_vectors());
    return outcome;
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template std::optional<Outcome<T>> by_rounded_lanczos(const TruncatedRun<T>&, Random&); \
    template std::optional<Outcome<T>> by_lanczos(const TruncatedRun<T>&, Random&, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
