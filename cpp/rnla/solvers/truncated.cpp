#include "rnla/solvers/truncated.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/solvers/truncated/attempts.hpp"
#include "rnla/solvers/truncated/deflation.hpp"
#include "rnla/solvers/truncated/grading.hpp"
#include "rnla/solvers/truncated/plan.hpp"

namespace rnla {
namespace {

template <class T>
Approximation<T> best_triplets(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, Iterations& iterations, ConstView<T> start) {
    const auto deflated = [&](Orientation orientation, ConstView<T> v, bool leading) {
        return solve_by_deflation(op, orientation, copy_of(v), leading, options, random,
                                  iterations);
    };
    const auto grading = [&](ConstView<T> vectors, const std::vector<double>& values) {
        return grading_ratio(row_norms(vectors, values), options.rank);
    };
    const GradedCertificate relative(op.profile().rounding, options.rank, options.tol);

    Outcome<T> first = run_attempts(op, options, OnSwamping::stop, random, iterations, start);
    // Without long vectors, it is also the only way to values that squaring has spoilt.
    const bool spoilt =
        !op.profile().can.share_long_vectors && !*first.converged && !iterations.spent();
    bool deflate = first.swamped || spoilt;
    const bool leading = first.swamped && first.leading;
    if (!deflate && *first.converged && !relative.is_sharp(first.ritz_values())) {
        const bool graded = grading_matters(row_norms(first.factors.v, first.factors.s),
                                            options.rank, first.factors.s.back());
        const bool tall = tall_orientation(op.profile()) == Orientation::as_given;
        deflate = first.relative
                      ? graded && !tall
                      : graded || (relative.is_rough(first.ritz_values()) && !iterations.spent());
    }
    if (deflate) first.factors.u = {};
    Approximation<T> result =
        deflate ? deflated(Orientation::as_given, first.factors.v, leading) : std::move(first);

    // Graded rows are the same case for the adjoint. A failure leaves the answer so far standing.
    const SVD<T>& factors = result.factors;
    if (op.rows() <= op.cols() && op.profile().can.share_long_vectors &&
        (deflate || !first.relative) && !relative.is_sharp(result.ritz_values()) &&
        grading_matters(row_norms(factors.u, factors.s), options.rank, factors.s.back()) &&
        grading(factors.u, factors.s) > least_grading * grading(factors.v, factors.s))
        if (Approximation<T> by_rows = deflated(Orientation::adjoint, factors.u, false);
            *by_rows.converged)
            return by_rows;
    return result;
}

}  // namespace

template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, ConstView<T> start) {
    Iterations iterations(iteration_cap(op.profile(), options), options.progress);
    Approximation<T> result = best_triplets(op, options, random, iterations, start);
    result.error = error_from_values(result.factors.s, op.profile().norm);
    result.sharp = GradedCertificate(op.profile().rounding, options.rank, options.tol)
                       .is_sharp({result.factors.s, {}});
    result.iterations = iterations.done();
    result.factors.fix_signs();
    return result;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template Approximation<T> truncated_svd(const Operator<T>&, const TruncatedOptions&, Random&, \
                                            ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
