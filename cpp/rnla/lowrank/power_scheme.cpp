#include "rnla/lowrank/power_scheme.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/lowrank/normalized_operator.hpp"

namespace rnla {

template <class T>
Approximation<T> power_scheme_svd(const Operator<T>& base, const TruncatedOptions& options,
                                  Index power_steps, Random& random, Matrix<T> sketch) {
    const NormalizedOperator<T> op(base, false);
    Matrix<T> q = std::move(sketch), b_adjoint;
    if (q.size() > 0) {
        normalize(q);
    } else {
        q = op.apply(Action::forward,
                     gaussian_block<T>(op.cols(), sketch_width(op, options), random));
    }
    for (Index step = 0;; ++step) {
        orthonormalize(q);
        b_adjoint = op.apply(Action::adjoint, q);
        if (options.progress)
            options.progress(step + 1,
                             error_from_values({norm(b_adjoint)}, op.traits().norm).value_or(NAN));
        if (step == power_steps) break;
        orthonormalize(b_adjoint);
        q = {};
        q = op.apply(Action::forward, b_adjoint);
    }

    Approximation<T> result;
    result.factors = svd_of_block(std::move(b_adjoint));
    result.factors.transpose();
    result.factors.truncate(options.rank);
    result.factors.u = product(q, result.factors.u, Order::by_rows);
    result.error = error_from_values(result.factors.s, op.traits().norm);
    result.iterations = power_steps + 1;
    op.restore(result.factors, result.residuals);
    return result;
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template Approximation<T> power_scheme_svd(const Operator<T>&, const TruncatedOptions&, Index, \
                                               Random&, Matrix<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
