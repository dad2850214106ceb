// The right vectors from the eigenvectors of AᴴA, and U, if it is wanted, from one product with
// them.
#include "rnla/certificates/graded.hpp"
#include "rnla/certificates/gram.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/gram.hpp"
#include "rnla/solvers/truncated/routes.hpp"
#include "rnla/subspace/gram_eigen.hpp"

namespace rnla {
namespace {

// The residuals come from the Gram matrix where its errors cannot matter, and are otherwise
// measured on A. Vectors that were not `iterated` have only rounding errors.
template <class T, class S>
Outcome<T> with_left_vectors(const Attempt<T>& attempt, ConstView<S> gram, SVD<T> right,
                             bool iterated) {
    const Operator<T>& op = attempt.op;
    const Certificate rule = attempt.certificate();
    const auto has_no_errors_beside = [&](double tol) {
        return has_negligible_errors<T, S>(op.profile(), gram, right.v, right.s, tol);
    };
    const Costs& costs = op.profile().cost;
    const double k = double(attempt.k), n = double(op.cols());
    const bool leading = !rule.may_mask_a_value(right.s),
               estimated = std::is_same_v<T, S> && rule.trusts_estimates(right.s) &&
                           has_no_errors_beside(attempt.options.tol),
               gram_is_cheaper =
                   2 * costs.term * n * k * (n + 4 * k) < costs.product(k) + costs.pass;
    if (!estimated && !(gram_is_cheaper && has_no_errors_beside(0)))
        return attempt.certified(measured_triplets<T>(op, right.v), Residuals::measured, leading);

    Triplets<T> triplets{ritz_triplets(op, std::move(right.v)), std::vector<double>(attempt.k)};
    if (iterated || !estimated) {
        const Matrix<S> v = converted<S, T>(triplets.factors.v), outside = product<S>(gram, v);
        project_out<S>(v, outside), project_out<S>(v, outside);
        triplets.residuals = residuals_on_a<S>(outside, triplets.factors.s);
    }
    return attempt.certified(std::move(triplets),
                             estimated ? Residuals::estimated : Residuals::measured, leading);
}

// The Gram matrix of graded columns holds their small values, for Cholesky and Jacobi to get out.
template <class T>
Outcome<T> from_graded_gram(const Attempt<T>& attempt, ConstView<T> gram, SVD<T> right) {
    const NormalizedOperator<T>& op = attempt.op;
    auto graded =
        grading_of<T>(right.v, right.s).matters(right.s[attempt.k - 1])
            ? graded_svd_from_gram<T>(gram, right.v, attempt.plan.costs().graded_gram_order())
            : std::nullopt;
    // The squares were summed before they were scaled, and may have underflowed.
    const double least =
        std::ldexp(4 * std::sqrt(double(op.rows()) * double(std::numeric_limits<Real<T>>::min())),
                   std::max(op.exponent(), 0));
    if (!graded || graded->s[attempt.k - 1] < least)
        return attempt.dominated(std::move(right), false);
    if (graded->converged && attempt.may_omit_u())
        if (auto triplets =
                certify_on_gram<T>(op, gram, *graded, attempt.options.tol, Scale::of_each_value)) {
            Outcome<T> outcome = attempt.passed(std::move(*triplets));
            outcome.relatively_accurate = true;
            return outcome;
        }
    return attempt.dominated(std::move(*graded), true);
}

template <class T>
Outcome<T> from_gram(const Attempt<T>& attempt, ConstView<T> gram, bool is_whole) {
    const Certificate rule = attempt.certificate();
    std::optional<SVD<T>> found;
    if (auto gives_up = attempt.plan.lanczos_on_gram()) {
        Certificate own = rule;
        found = lanczos_on_gram(gram_operator(gram), attempt.k, std::move(gives_up), own,
                                attempt.random);
    }
    const bool iterated = found && !rule.are_in_doubt(found->s);
    SVD<T> right = iterated ? std::move(*found) : right_vectors_from_gram<T>(gram, attempt.k);
    const bool in_doubt = rule.are_in_doubt(right.s);

    if (!attempt.op.is_adjoint() && attempt.are_dominated(right.v, right.s, Form::gram))
        return from_graded_gram(attempt, gram, std::move(right));
    if (attempt.may_omit_u() && !in_doubt)
        if (auto triplets = certify_on_gram<T>(attempt.op, gram, right, attempt.options.tol,
                                               Scale::of_the_largest))
            return attempt.passed(std::move(*triplets));
    if (!is_whole || (!attempt.iterations.spent() && attempt.plan.leaves_gram(right.s, in_doubt)))
        return attempt.failed(std::move(right));
    return with_left_vectors(attempt, gram, std::move(right), iterated);
}

// For entries in single precision. Summing and solving in double moves a value s by about
// eps_double·s1²/s, which is under eps_single·s1 for every s that matters: what a full SVD in
// single would cost it. The eigensolver skips no value. So without U, nothing is measured. Step 4
// of truncated.hpp then judges those errors, and may still ask for all of it again in double. A sum
// that was `deflated` has errors of its own, which are judged here.
template <class T>
Outcome<T> from_gram_in_double(const Attempt<T>& attempt, ConstView<Double<T>> gram, bool is_whole,
                               const DeflatedGram<T>* deflated = nullptr) {
    using D = Double<T>;
    const Index k = attempt.k;
    const SVD<D> found = right_vectors_from_gram<D>(gram, k);
    SVD<T> right{{}, converted<T, D>(found.v), slice(found.s, 0, k)};
    // eps_double·s1²/s < eps_single·s: squaring costs each value less than its own rounding does.
    const bool accurate = eps<D> * square(right.s[0]) < eps<T> * square(right.s.back());
    const auto of_sum = deflated ? certify_deflated_gram(*deflated, right) : std::vector<double>(k);
    if (!of_sum || (!accurate && !is_whole)) return attempt.failed(std::move(right));
    if (!attempt.op.is_adjoint() && !(accurate && attempt.may_omit_u()) &&
        attempt.are_dominated(right.v, right.s, Form::unsquared))
        return attempt.dominated(std::move(right), accurate);
    if (!attempt.may_omit_u()) return with_left_vectors(attempt, gram, std::move(right), false);

    std::vector<double> residuals =
        attempt.certificate().true_residuals({right.s, *of_sum}, Form::unsquared);
    Outcome<T> outcome = attempt.passed({std::move(right), std::move(residuals)});
    outcome.relatively_accurate = accurate, outcome.is_a_priori = true;
    outcome.error = error_from_values(outcome.factors.s, norm_of(found.s));
    outcome.error_eps = eps<D> * double(gram.cols);
    if (deflated)
        outcome.error_eps +=
            eps<T> * square(norm_of(slice(deflated->lengths, 0, gram.cols)) / norm_of(found.s));
    return outcome;
}

// Squaring would lose the values of zero columns, which need no finding. `solve` is told whether it
// has the whole problem.
template <class T, class S, class Solve>
Outcome<T> with_zero_columns_apart(const Attempt<T>& attempt, const Matrix<S>& gram,
                                   const Solve& solve) {
    std::vector<Index> zeros;
    for (Index j = 0; j < gram.cols && attempt.may_omit_u(); ++j)
        if (gram(j, j) == S(0)) zeros.push_back(j);
    Attempt<T> others = attempt;
    others.k = gram.cols - Index(zeros.size());
    if (0 < others.k && others.k < attempt.k && are_zero_columns(attempt.op, zeros, attempt.random))
        if (Outcome<T> outcome = solve(others, gram, false); outcome.converged) {
            append_zero_columns(outcome, zeros, attempt.k);
            outcome.relatively_accurate = true, outcome.zero_columns = attempt.k - others.k;
            return outcome;
        }
    return solve(attempt, gram, true);
}

}  // namespace

template <class T> Outcome<T> gram_route(const Attempt<T>& attempt) {
    attempt.iterations.count(/*error=*/0);
    if constexpr (!std::is_same_v<T, Double<T>>)
        if (attempt.route.precision == Precision::in_double) {
            if (attempt.plan.costs().deflates_gram()) {
                const DeflatedGram<T> sum = deflated_gram<T>(*attempt.op.entries());
                Outcome<T> outcome = from_gram_in_double<T>(attempt, sum.gram, false, &sum);
                if (outcome.converged) return outcome;
            }
            return with_zero_columns_apart(
                attempt, attempt.op.gram_in_double(Action::gram),
                [](const auto&... arguments) { return from_gram_in_double<T>(arguments...); });
        }
    return with_zero_columns_apart(attempt, attempt.op.gram_matrix(Action::gram), from_gram<T>);
}

#define RNLA_INSTANTIATE(T) template Outcome<T> gram_route(const Attempt<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
