// solvers/warm_start.hpp, on AᴴA.
#include "rnla/operators/deflated.hpp"
#include "rnla/solvers/truncated/routes.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// `op` is A in some precision.
template <class S, class T>
std::optional<Matrix<T>> search_beside(const Attempt<T>& attempt, const Operator<S>& op,
                                       ConstView<T> locked, Certificate rule) {
    const Matrix<S> v = converted<S, T>(locked);
    const DeflatedOperator<S> rest(op, v, op.profile().magnitude, 0);
    RunPolicy policy = attempt.plan.policy({Method::lanczos});
    policy.k = 1;
    policy.gives_up = [&](const RitzValues&, Index columns) { return columns > 2 * op.cols(); };
    const Index width = block_width(op.profile().cost, 1, attempt.k + attempt.options.oversample,
                                    attempt.iterations.left());
    BlockLanczos<S> space(rest, Form::gram, width, attempt.random);
    const Run run = drive(space, policy, rule, attempt.iterations);
    if (run.end != Run::End::settled) return std::nullopt;
    const Index count = Index(rule.wanted(run.ritz).size());
    return count > 0 ? converted<T, S>(space.right_vectors(count)) : Matrix<T>();
}

}  // namespace

template <class T>
std::optional<Outcome<T>> warm_route(const Attempt<T>& attempt, Matrix<T> start) {
    const Index k = attempt.k, count = start.cols;
    const Search<T> search = [&](ConstView<T> locked, Certificate rule) {
        if constexpr (!std::is_same_v<T, Single<T>>)
            if (attempt.op.profile().cost.single_block > 0 &&
                rule.allows_single_precision(rule.norm(), rule.last_locked()))
                return search_beside(attempt, *attempt.op.in_single(), locked,
                                     rule.in_single_precision());
        return search_beside<T>(attempt, attempt.op, locked, rule);
    };
    Davidson<T> space(attempt.op, Form::gram, attempt.random);
    space.add(std::move(start));
    const auto found = warm_start(space, count, attempt.certificate(), search, attempt.iterations);
    if (!found) return std::nullopt;
    Outcome<T> outcome =
        attempt.certified(space.extract(k), Residuals::measured, found->none_skipped);
    if (outcome.dominated && !attempt.iterations.spent()) return std::nullopt;
    outcome.spare = space.further_vectors(k);
    return outcome;
}

#define RNLA_INSTANTIATE(T) \
    template std::optional<Outcome<T>> warm_route(const Attempt<T>&, Matrix<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
