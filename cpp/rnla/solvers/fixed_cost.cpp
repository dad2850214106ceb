#include "rnla/solvers/fixed_cost.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/reductions/dct_sketch.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {
namespace {

template <class T>
Approximation<T> by_power_scheme(Source& a, const FixedCostOptions& options, Random random,
                                 Index done) {
    const NormalizedOperator<T> op(*a.open<T>(), Orientation::as_given);
    const auto entries = options.dct ? op.base().entries() : std::nullopt;
    Matrix<T> sketch =
        entries ? normalized_copy<T>(dct_sketch<T>(*entries, options.width, random))
                : op.apply(Action::forward, gaussian_block<T>(op.cols(), options.width, random));

    Iterations iterations(done + options.power_steps + 1, options.progress, done);
    Approximation<T> result;
    result.factors =
        power_scheme(op, std::move(sketch), options.rank, options.power_steps, iterations);
    result.error = frobenius_error(op, result.factors, random);
    result.iterations = iterations.done();
    result.restore(op);
    return result;
}

}  // namespace

template <class T>
Approximation<T> fixed_cost_svd(Source& a, const FixedCostOptions& options, const Random& random) {
    return with_harmless_means<T>(a, [&](auto zero, Index done) {
        return by_power_scheme<decltype(zero)>(a, options, random, done);
    });
}

#define RNLA_INSTANTIATE(T) \
    template Approximation<T> fixed_cost_svd<T>(Source&, const FixedCostOptions&, const Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
