// The SVD of a dense copy, for a k near the short side.
#include "rnla/certificates/graded.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/solvers/truncated/routes.hpp"

namespace rnla {
namespace {

// Whether the rows are graded, and the columns would not be without that.
template <class T> bool has_only_graded_rows(ConstView<T> a, Index k) {
    std::vector<double> sizes = row_norms(a);
    if (Grading(sizes, k).ratio() <= jacobi_ratio) return false;
    for (double& size : sizes) size = size > safe_min<double> ? 1 / size : 0;
    const std::vector<double> lengths = row_norms(a.transposed(), sizes);
    return largest(lengths) <= jacobi_ratio * least_positive(lengths);
}

}  // namespace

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
    const bool by_rows = op.is_adjoint() && has_only_graded_rows<T>(a, k);
    if (!by_rows && !has_graded_columns<T>(a)) {
        scale_by_power_of_two(a, op.exponent());
        return certified(leading_svd<T>(a, k));
    }
    auto [factors, noisy] = by_rows ? graded_svd_of_adjoint<T>(a, k) : graded_svd<T>(a, k);
    if (by_rows) factors.transpose();
    a = {};
    const bool in_range = is_within_range<T>(factors.s[k - 1], factors.s[0]);
    for (double& value : factors.s) value = std::ldexp(value, op.exponent());
    if (noisy && !op.is_adjoint() && attempt.if_dominated == IfDominated::stop)
        return attempt.dominated(std::move(factors), false);
    // The other way, an adjoint has served the rows of A.
    const bool accurate =
        in_range && op.profile().rounding.bounded &&
        (by_rows ? !noisy
                 : !op.is_adjoint() ||
                       grading_of<T>(factors.u, factors.s)
                           .yields_to(grading_of<T>(factors.v, factors.s), factors.s[k - 1]));
    if (accurate) attempt.if_dominated = IfDominated::go_on;
    Outcome<T> outcome = certified(std::move(factors));
    outcome.relatively_accurate = accurate;
    return outcome;
}

#define RNLA_INSTANTIATE(T) template Outcome<T> full_svd_route(Attempt<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
