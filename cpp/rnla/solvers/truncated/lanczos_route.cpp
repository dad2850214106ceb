// Block Lanczos on AᴴA, in the working or in single precision, and Golub–Kahan.
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/reductions/dct_sketch.hpp"
#include "rnla/solvers/truncated/routes.hpp"
#include "rnla/subspace/block_lanczos.hpp"

namespace rnla {
namespace {

// After more restarts than this, a basis may have lost its orthogonality.
constexpr Index trusted_restarts = 8;

// Empty for a random one. A lone iteration would leave random right vectors as random as it found
// them, so it starts from a product with them.
template <class T> Matrix<T> first_block(const Attempt<T>& attempt, Index width) {
    const Operator<T>& op = attempt.op;
    const bool lone = attempt.iterations.left() == 1;
    if (const auto entries = attempt.options.dct ? op.entries() : std::nullopt) {
        const Index count = std::min(attempt.k + attempt.options.oversample, op.cols());
        Matrix<T> block =
            normalized_copy<T>(dct_sketch<T>(entries->adjoint(), count, attempt.random));
        if (lone) return block;
        // With as much noise added, no vector lacks a component along it.
        orthonormalize<T>(block);
        const Matrix<T> noise(block.rows, block.cols, Order::by_rows);
        attempt.random.fill_uniform(noise);
        scale<T>(noise, Real<T>(std::sqrt(3 / double(block.rows * parts<T>))));
        subtract<T>(block, noise, block);
        return block;
    }
    if (!lone) return {};
    const bool by_adjoint = op.profile().can.hold_long_vectors && op.profile().cost.pass == 0;
    const Action action = by_adjoint ? Action::adjoint : Action::gram;
    const Matrix<T> omega(by_adjoint ? op.rows() : op.cols(), std::min(width, op.cols()),
                          Order::by_rows);
    attempt.random.fill_uniform(omega);
    return op.apply(action, omega);
}

// The plan's policy. With a start, the first step also shows whether that would be quicker.
template <class S, class T>
RunPolicy policy_for(const Attempt<T>& attempt, const BlockLanczos<S>& space, ConstView<T> start) {
    RunPolicy policy = attempt.plan.policy(attempt.route);
    if (!start.data) return policy;
    policy.first_early_step = 1;
    policy.gives_up = [&, start, by_plan = policy.gives_up](const RitzValues& ritz, Index columns) {
        if (columns > space.width()) return by_plan && by_plan(ritz, columns);
        const StartEstimate estimate =
            estimate_start<S>(converted<S, T>(start), space.basis(), space.first_image(),
                              Form::gram, attempt.certificate());
        return attempt.plan.turns_warm(estimate, start.cols);
    };
    return policy;
}

template <class T> Index spare_count(const Attempt<T>& attempt) {
    const bool repays =
        attempt.options.left_vectors && attempt.op.rows() * attempt.op.cols() >= 8 * tiny_entries;
    return repays ? spare_vectors(attempt.k) : 0;
}

// The triplets are formed, and their residuals measured, in the working precision.
template <class T>
std::optional<Outcome<T>> in_single_precision(const Attempt<T>& attempt, ConstView<T> start) {
    using S = Single<T>;
    const Index k = attempt.k;
    Matrix<T> v, spare;
    bool leading;
    {
        const OperatorPtr<S> op = attempt.op.in_single();
        Certificate rule = attempt.certificate().in_single_precision();
        const auto is_within_reach = [&](const RitzValues& ritz) {
            return rule.allows_single_precision(ritz.values[0], ritz.values[k - 1]);
        };
        BlockLanczos<S> space(*op, Form::gram, attempt.block_width(), attempt.random);
        RunPolicy policy = policy_for(attempt, space, start);
        policy.gives_up = [&, by_plan = policy.gives_up](const RitzValues& ritz, Index columns) {
            return by_plan(ritz, columns) || (Index(ritz.values.size()) > k &&
                                              rule.has_converged(ritz) && !is_within_reach(ritz));
        };
        const auto [end, ritz, restarts] = drive(space, policy, rule, attempt.iterations);
        if (end == Run::End::given_up) return std::nullopt;
        leading = end == Run::End::settled && is_within_reach(ritz) &&
                  !rule.may_mask_a_value(ritz.values);
        if (!leading && !attempt.iterations.spent()) return std::nullopt;
        v = converted<T, S>(space.right_vectors(k));
        spare = converted<T, S>(space.further_vectors(k, spare_count(attempt)));
    }
    orthonormalize<T>(v);
    Outcome<T> outcome =
        attempt.certified(measured_triplets<T>(attempt.op, v), Residuals::measured, leading);
    outcome.spare = std::move(spare);
    return outcome;
}

}  // namespace

template <class T>
std::optional<Outcome<T>> lanczos_route(const Attempt<T>& attempt, ConstView<T> start) {
    if (start.data && attempt.plan.is_short_of_iterations()) {
        // No step is to spare, so a narrow product judges the start.
        const Matrix<T> x = gaussian_block<T>(attempt.op.cols(), 3, attempt.random);
        const StartEstimate estimate = estimate_start<T>(
            start, x, attempt.op.apply(Action::gram, x), Form::gram, attempt.certificate());
        if (attempt.plan.turns_warm(estimate, start.cols)) return std::nullopt;
        start = {};
    }
    if constexpr (!std::is_same_v<T, Single<T>>)
        if (attempt.route.precision == Precision::single)
            return in_single_precision(attempt, start);
    const Index k = attempt.k, width = attempt.block_width();
    const Form form = form_of(attempt.route);
    Certificate rule = attempt.certificate();
    BlockLanczos<T> space(attempt.op, form, width, attempt.random, first_block(attempt, width));
    const Run run = drive(space, policy_for(attempt, space, start), rule, attempt.iterations);
    if (run.end == Run::End::given_up) return std::nullopt;

    const std::vector<double>& values = run.ritz.values;
    const bool settled = run.end == Run::End::settled, in_doubt = rule.are_in_doubt(values),
               drifted = run.restarts > trusted_restarts;
    const auto without_u = [&] { return SVD<T>{{}, space.right_vectors(k), slice(values, 0, k)}; };
    if (settled && !in_doubt && !drifted && form == Form::gram && attempt.may_omit_u() &&
        rule.trusts_values(values)) {
        Triplets<T> triplets{without_u(), rule.true_residuals(run.ritz, form)};
        if (rule.excess(triplets.ritz_values()) <= 1) return attempt.passed(std::move(triplets));
    }
    if (settled && in_doubt && !attempt.iterations.spent()) {
        SVD<T> right = without_u();
        if (!attempt.op.is_adjoint() && attempt.are_dominated(right.v, values, Form::gram))
            return attempt.dominated(std::move(right), false);
        if (!attempt.plan.is_last() || attempt.if_dominated == IfDominated::stop)
            return attempt.failed(std::move(right));
    }
    Triplets<T> triplets = space.extract(k);
    if (drifted) {
        orthonormalize<T>(triplets.factors.v);
        triplets = {ritz_triplets(attempt.op, std::move(triplets.factors.v)), {}};
    }
    Outcome<T> outcome = attempt.certified(
        std::move(triplets), Residuals::estimated,
        run.end != Run::End::cut_short_in_doubt && !rule.may_mask_a_value(values));
    outcome.spare = space.further_vectors(k, spare_count(attempt));
    return outcome;
}

#define RNLA_INSTANTIATE(T) \
    template std::optional<Outcome<T>> lanczos_route(const Attempt<T>&, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
