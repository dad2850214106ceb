// The SVD of a dense copy, for a k near the short side.
#include "rnla/certificates/graded.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/solvers/truncated/routes.hpp"

namespace rnla {

template <class T> Outcome<T> full_svd_route(Attempt<T> attempt) {
    attempt.iterations.count(0);
    const NormalizedOperator<T>& op = attempt.op;
    const Index k = attempt.k;
    const auto certified = [&](SVD<T> factors) {
        Outcome<T> outcome = attempt.certified({std::move(factors), std::vector<double>(k)},
                                               Residuals::estimated, true);
        outcome.leading &= !(outcome.dominated && op.is_adjoint());
        return outcome;
    };
    // Scaling A down first could flush the short columns of a graded one to zero.
    Matrix<T> a = op.base().to_matrix(op.is_adjoint());
    if (!has_graded_columns<T>(a)) {
        scale_by_power_of_two(a, op.exponent());
        return certified(leading_svd<T>(a, k));
    }
    auto [factors, noisy] = graded_svd<T>(a, k);
    a = {};
    const bool in_range = is_within_range<T>(factors.s[k - 1], factors.s[0]);
    for (double& value : factors.s) value = std::ldexp(value, op.exponent());
    if (noisy && !op.is_adjoint() && attempt.if_dominated == IfDominated::stop)
        return attempt.dominated(std::move(factors), false);
    // Of an adjoint, it has served the rows of A.
    const bool accurate =
        in_range && op.profile().rounding.bounded &&
        (!op.is_adjoint() || grading_of<T>(factors.u, factors.s)
                                 .yields_to(grading_of<T>(factors.v, factors.s), factors.s[k - 1]));
    if (accurate) attempt.if_dominated = IfDominated::go_on;
    Outcome<T> outcome = certified(std::move(factors));
    outcome.relatively_accurate = accurate;
    return outcome;
}

#define RNLA_INSTANTIATE(T) template Outcome<T> full_svd_route(Attempt<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
