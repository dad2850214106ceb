#include "rnla/solvers/truncated.hpp"

#include "rnla/kernels/elementwise.hpp"
#include "rnla/solvers/frobenius_error.hpp"
#include "rnla/solvers/truncated/attempts.hpp"
#include "rnla/solvers/truncated/deflation.hpp"
#include "rnla/solvers/truncated/grading.hpp"
#include "rnla/solvers/truncated/plan.hpp"
#include "rnla/subspace/gram_route.hpp"

namespace rnla {
namespace {

template <class T>
Approximation<T> best_triplets(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, Iterations& iterations, const Start<T>& start) {
    const auto deflated = [&](Orientation orientation, ConstView<T> v, bool leading) {
        return solve_by_deflation(op, orientation, copy_of(v), leading, options, random,
                                  iterations);
    };
    const GradedCertificate relative(op.profile().rounding, options.rank, options.tol);
    const bool has_long_vectors = op.profile().can.share_long_vectors;

    Outcome<T> first = run_attempts(op, options, OnSwamping::stop, random, iterations, start);
    if (first.relative) return std::move(first);
    // Without long vectors, deflation is also the only way to values that squaring has spoilt.
    bool deflate = first.swamped || (!has_long_vectors && !*first.converged && !iterations.spent());
    if (*first.converged && !relative.is_sharp(first.ritz_values()))
        deflate = grading_of<T>(first.factors.v, first.factors.s).matters(first.factors.s.back()) ||
                  (relative.is_rough(first.ritz_values()) && !iterations.spent());
    if (deflate) first.factors.u = {};
    Approximation<T> result =
        deflate ? deflated(Orientation::as_given, first.factors.v, first.swamped && first.leading)
                : std::move(first);

    // Graded rows are the same case for the adjoint. A failure leaves the answer so far standing.
    const auto& [u, v, s, settled] = result.factors;
    if (op.rows() <= op.cols() && has_long_vectors && !relative.is_sharp(result.ritz_values()) &&
        grading_of<T>(v, s).yields_to(grading_of<T>(u, s), s.back()))
        if (Approximation<T> by_rows = deflated(Orientation::adjoint, u, false); *by_rows.converged)
            return by_rows;
    return result;
}

}  // namespace

template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, const Start<T>& start) {
    Iterations iterations(iteration_cap(op.profile(), options), options.progress);
    Approximation<T> result = best_triplets(op, options, random, iterations, start);
    if (options.left_vectors) result.error = frobenius_error(op, result.factors, random);
    else if (!result.error) result.error = error_from_values(result.factors.s, op.profile().norm);
    result.sharp = GradedCertificate(op.profile().rounding, options.rank, options.tol)
                       .is_sharp({result.factors.s, {}});
    result.iterations = iterations.done();
    result.factors.fix_signs();
    return result;
}

template <class T> std::vector<double> values_at_hand(const Operator<T>& op) {
    if (op.profile().cost.widened_gram_flops == cost::passes::at_hand)
        return right_vectors_from_gram<Double<T>>(op.widened_gram(short_side_action(op.profile())),
                                                  0)
            .s;
    if (!op.profile().can.form_gram || op.profile().cost.gram_flops > 0) return {};
    return right_vectors_from_gram<T>(op.gram_matrix(short_side_action(op.profile())), 0).s;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template std::vector<double> values_at_hand(const Operator<T>&);                              \
    template Approximation<T> truncated_svd(const Operator<T>&, const TruncatedOptions&, Random&, \
                                            const Start<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
