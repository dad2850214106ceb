#include "rnla/solvers/truncated.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/certificates/graded.hpp"
#include "rnla/solvers/fixed_precision.hpp"
#include "rnla/solvers/truncated/deflation.hpp"
#include "rnla/solvers/truncated/routes.hpp"
#include "rnla/subspace/gram_eigen.hpp"

namespace rnla {
namespace {

// Steps 2 and 3.
template <class T>
Outcome<T> best_triplets(const Operator<T>& op, const TruncatedOptions& options, Random& random,
                         Iterations& iterations) {
    const auto deflated = [&](Orientation orientation, ConstView<T> v, bool leading) {
        return Outcome<T>{
            solve_by_deflation(op, orientation, copy_of(v), leading, options, random, iterations)};
    };
    const GradedCertificate graded(op.profile().rounding, options.rank, options.tol);
    Outcome<T> result = take_routes(op, options, IfDominated::stop, random, iterations);
    if (result.relatively_accurate) return result;

    // Where every route squares, deflation is also the only way to values that this has lost.
    bool deflate = result.dominated || (!op.profile().can.hold_long_vectors && !result.converged &&
                                        !iterations.spent());
    if (result.converged && !graded.is_relatively_accurate(result.ritz_values()))
        deflate =
            grading_of<T>(result.factors.v, result.factors.s).matters(result.factors.s.back()) ||
            (graded.is_rough(result.ritz_values()) && !iterations.spent());
    if (deflate) {
        result.factors.u = {};
        result =
            deflated(Orientation::as_given, result.factors.v, result.dominated && result.leading);
    }

    // Graded rows are the same case for the adjoint. A failure leaves the answer so far standing.
    const auto& [u, v, s, jacobi_converged] = result.factors;
    if (op.rows() <= op.cols() && op.profile().can.hold_long_vectors &&
        !graded.is_relatively_accurate(result.ritz_values()) &&
        grading_of<T>(v, s).yields_to(grading_of<T>(u, s), s.back()))
        if (Outcome<T> by_rows = deflated(Orientation::adjoint, u, false); by_rows.converged)
            return by_rows;
    return result;
}

// best_triplets(), with the signs and the figures of accuracy that users get.
template <class T>
Outcome<T> solve_with(const Operator<T>& op, const TruncatedOptions& options, Random& random,
                      Index done) {
    const Profile& profile = op.profile();
    Iterations iterations(options.max_iterations.value_or(done + stalled_iterations(profile)),
                          options.progress, done);
    Outcome<T> result = best_triplets(op, options, random, iterations);
    const std::vector<double>& s = result.factors.s;
    if (options.left_vectors) result.error = frobenius_error(op, result.factors, random);
    else if (!result.error) result.error = error_from_values(s, profile.norm);
    if (result.error_eps == 0) result.error_eps = eps<T>;
    result.iterations = iterations.done(), result.opened_as = entry_type<T>;
    result.capped = options.max_iterations && iterations.spent();
    for (std::size_t i = 0; i < result.residuals.size(); ++i)
        if (const double beyond = result.residuals[i] - promised_floor * eps<T> * s[0]; beyond > 0)
            result.relative_residual = std::max(result.relative_residual, beyond / s[i]);
    if (result.converged && GradedCertificate(profile.rounding, options.rank, options.tol)
                                .is_out_of_reach(s, profile.longest_rows))
        result.converged = false, result.shortfall = Shortfall::hidden_grading;
    result.factors.fix_signs();
    return result;
}

// All the singular values, with errors of eps·s1²/s, if the Gram matrix is at hand. Otherwise none.
template <class T> std::vector<double> values_at_hand(const Operator<T>& op) {
    const Action action = short_side_action(op.profile());
    if (op.profile().cost.gram_in_double == 0)
        return right_vectors_from_gram<Double<T>>(op.gram_in_double(action), 0).s;
    if (op.profile().cost.gram > 0) return {};
    return right_vectors_from_gram<T>(op.gram_matrix(action), 0).s;
}

// Steps 1 to 3. Where U is not wanted, and would be nearly a copy of A, an R factor stands in for A
// unless the Gram matrix can do without U.
template <class T>
Outcome<T> open_and_solve(Source& a, const TruncatedOptions& options, Random& random, Index done) {
    return a.retrying_without_gram([&] {
        OperatorPtr<T> op = a.open<T>(first_pass_needs(options));
        if (u_would_be_large(op->profile(), options))
            if (!gram_matrix_suffices(op->profile(), values_at_hand(*op), options.rank))
                op = op->r_factor();
        Outcome<T> result = solve_with(*op, options, random, done);
        if (!options.left_vectors) result.factors.u = {};
        return result;
    });
}

template <class T>
bool is_resolved(const Outcome<T>& result, Source& a, const TruncatedOptions& options) {
    // Zero columns, and the direction that centring takes out, have exact zeros.
    const Index count = std::min(options.rank - result.zero_columns, a.rows() - a.asked().center);
    RitzValues ritz{slice(result.factors.s, 0, count), slice(result.residuals, 0, count)};
    if (result.is_a_priori)  // what counts is the error before the vectors were rounded
        for (Index i = 0; i < count; ++i)
            ritz.residuals[i] = eps<double> * ritz.values[0] * (ritz.values[0] / ritz.values[i]);
    return triplets_are_resolved(a.open<T>()->profile(), ritz, options.tol, options.left_vectors);
}

// Step 4.
template <class T>
Approximation<T> again_in_double(Approximation<T>& first, Source& a, TruncatedOptions options,
                                 Random& random) {
    options.tol = std::max<double>(options.tol, eps<T>);
    if (!options.max_iterations) first.factors = {};  // only a cap could bring it back
    Outcome<Double<T>> second = open_and_solve<Double<T>>(a, options, random, first.iterations);
    // Single precision may have no room for the tiny entries that such values' vectors need.
    const std::vector<double>& s = second.factors.s;
    if (!first.converged && s[0] > 0 && !is_within_range<T>(least_positive(s), s[0]))
        second.converged = false, second.relative_residual = 1;
    return in_precision_of<T>(std::move(second));
}

}  // namespace

template <class T>
Approximation<T> truncated_svd(Source& a, const TruncatedOptions& options, Random& random) {
    Outcome<T> result = open_and_solve<T>(a, options, random, 0);
    if constexpr (std::is_same_v<T, Double<T>>) return std::move(result);
    const bool resolved = result.converged && is_resolved(result, a, options),
               sinks = result.converged && triplets_sink_into_the_floor<T>(result);
    return resolved_or_in_double<Approximation<T>>(
        a, std::move(result), resolved, sinks,
        [&](Approximation<T>& first) { return again_in_double(first, a, options, random); },
        [](const Approximation<T>& own) { return largest(own.residuals); });
}

template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random) {
    return solve_with(op, options, random, 0);
}

template <class T>
Index estimate_rank(Source& a, double fraction, const TruncatedOptions& options, Random& random) {
    constexpr Index short_side = 64;  // up to which the whole spectrum is cheaper than a search
    const double left_out = std::max(1 - fraction, 100.0 * eps<T>);
    return a.retrying_without_gram([&]() -> Index {
        const OperatorPtr<T> op = a.open<T>(first_pass_needs(options, fraction));
        const std::vector<double> values = values_at_hand(*op);
        Index rank = Index(values.size());
        if (rank > 0) {
            const double norm = norm_of(values);
            for (double tail = 0;
                 rank > 0 && !((tail += square(values[rank - 1] / norm)) > left_out);)
                --rank;
        } else if (op->profile().can.copy_entries && op->profile().short_side() <= short_side) {
            rank = short_side;
        } else {
            rank = fixed_precision_svd(*op, {std::min(std::sqrt(left_out), 0.99)}, random)
                       .factors.rank();
        }
        return std::min(rank + 1, op->profile().short_side());
    });
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template Approximation<T> truncated_svd<T>(Source&, const TruncatedOptions&, Random&);         \
    template Approximation<T> truncated_svd(const Operator<T>&, const TruncatedOptions&, Random&); \
    template Index estimate_rank<T>(Source&, double, const TruncatedOptions&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
