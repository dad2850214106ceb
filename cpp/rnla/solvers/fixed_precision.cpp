#include "rnla/solvers/fixed_precision.hpp"

#include "rnla/operators/gram.hpp"
#include "rnla/solvers/fixed_precision/plan.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/blocked_qb.hpp"
#include "rnla/subspace/driver.hpp"

namespace rnla {
namespace {

// The leading triplets, less any whose value is zero.
template <class T>
SVD<T> nonzero_triplets(const Operator<T>& op, Subspace<T>& space, const RitzValues& ritz,
                        Index rank) {
    while (rank > 0 && ritz.values[rank - 1] <= eps<T> * ritz.values[0]) --rank;
    if (rank == 0) return {Matrix<T>(op.long_length(0), 0), Matrix<T>(op.cols(), 0), {}};
    SVD<T> factors = space.extract(rank).factors;
    while (rank > 0 && factors.s[rank - 1] == 0) factors.truncate(--rank);
    return factors;
}

template <class T>
Approximation<T> grow_to_error(const Operator<T>& op, const FixedPrecisionOptions& options,
                               Random& random, Index done) {
    const SketchPlan plan(op.profile(), options);
    std::unique_ptr<Subspace<T>> space;
    if (plan.lanczos) space.reset(new BlockLanczos<T>(op, plan.form, plan.first_width, random));
    else
        space.reset(new BlockedQB<T>(op, plan.first_width, options.power_steps.value_or(0),
                                     plan.form, random));
    ProbedRemainder<T> remainder(op, options.tol, plan.form, *space, random);
    const ErrorCertificate certificate(op.profile(), options.tol, *space, remainder);
    SketchRule rule(plan, certificate, *space, remainder);
    Iterations iterations(done + options.max_iterations.value_or(op.cols()), options.progress,
                          done);
    const RitzValues ritz = drive(*space, {0}, rule, iterations).ritz;

    const Ranks ranks = certificate.ranks(ritz);
    Approximation<T> result;
    result.factors = nonzero_triplets(op, *space, ritz, std::min(ranks.sure, plan.max_rank));
    result.error = certificate.final_error(op, result.factors, ritz, ranks, random);
    result.converged = result.factors.converged && *result.error <= options.tol;
    result.history = rule.history(*result.error);
    result.iterations = Index(result.history.size());
    return result;
}

}  // namespace

template <class T>
Approximation<T> fixed_precision_svd(const Operator<T>& base, const FixedPrecisionOptions& options,
                                     Random& random, Index done) {
    const NormalizedOperator<T> op(base, tall_orientation(base.profile()));
    const OperatorPtr<T> quicker = op.profile().cost.gram == 0 ? through_gram<T>(op) : nullptr;
    Approximation<T> result = grow_to_error<T>(quicker ? *quicker : op, options, random, done);
    result.restore(op);
    return result;
}

template <class T>
Approximation<T> fixed_precision_svd(Source& a, const FixedPrecisionOptions& options,
                                     Random& random) {
    return with_harmless_means<T>(a, [&](auto zero, Index done) {
        return a.retrying_without_gram([&] {
            return fixed_precision_svd(*a.open<decltype(zero)>(SketchPlan::needs(options)), options,
                                       random, done);
        });
    });
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template Approximation<T> fixed_precision_svd<T>(Source&, const FixedPrecisionOptions&, \
                                                     Random&);                              \
    template Approximation<T> fixed_precision_svd(const Operator<T>&,                       \
                                                  const FixedPrecisionOptions&, Random&, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
