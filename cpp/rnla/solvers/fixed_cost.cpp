#include "rnla/solvers/fixed_cost.hpp"

#include "rnla/kernels/elementwise.hpp"
#include "rnla/solvers/frobenius_error.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {

template <class T>
Approximation<T> fixed_cost_svd(const Operator<T>& base, const FixedCostOptions& options,
                                Random& random, ConstView<T> sketch) {
    const NormalizedOperator<T> op(base, Orientation::as_given);
    Matrix<T> start =
        sketch.size() > 0
            ? normalized_copy(sketch)
            : op.apply(Action::forward, gaussian_block<T>(op.cols(), options.width, random));
    Iterations iterations(options.power_steps + 1, options.progress);
    Approximation<T> result;
    result.factors =
        power_scheme(op, std::move(start), options.rank, options.power_steps, iterations);
    result.error = frobenius_error(op, result.factors, random);
    result.iterations = iterations.done();
    result.restore(op);
    return result;
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template Approximation<T> fixed_cost_svd(const Operator<T>&, const FixedCostOptions&, Random&, \
                                             ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
