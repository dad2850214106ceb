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
    Outcome<T> first = run_attempts(op, options, OnGrading::stop, random, iterations, start);
    SVD<T>& factors = first.factors;
    const auto deflated = [&](Orientation orientation, ConstView<T> v, bool leading) {
        return solve_by_deflation(op, orientation, copy_of(v), leading, options, random,
                                  iterations);
    };
    const auto show_grading = [&](ConstView<T> vectors) {
        return are_graded(row_norms(vectors, factors.s), options.rank);
    };
    // Without long vectors, deflation is also the only way to values that squaring has blurred.
    if (first.graded || factors.u.cols == 0) {
        factors.u = {};
        return deflated(Orientation::as_given, factors.v, first.leading);
    }
    if (!*first.converged || GradedCertificate(op.profile().rounding, options.rank, options.tol)
                                 .is_sharp(first.ritz_values()))
        return std::move(first);

    const bool tall = tall_orientation(op.profile()) == Orientation::as_given;
    if (!(first.relative && tall) && show_grading(factors.v))
        return deflated(Orientation::as_given, factors.v, false);
    // Graded rows are the same case for the adjoint. Nothing is promised of them, so a failure
    // leaves the first answer standing.
    if (op.rows() <= op.cols() && op.profile().can.share_long_vectors && !first.relative &&
        show_grading(factors.u))
        if (Approximation<T> second = deflated(Orientation::adjoint, factors.u, false);
            *second.converged)
            return second;
    return std::move(first);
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
