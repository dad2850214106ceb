#include "rnla/subspace/subspace_iteration.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
SVD<T> power_scheme(const Operator<T>& op, Matrix<T> sketch, Index k, Index steps,
                    Iterations& iterations) {
    Matrix<T> q = std::move(sketch), b_adjoint;
    for (Index step = 0;; ++step) {
        orthonormalize(q);
        b_adjoint = op.apply(Action::adjoint, q);
        if (iterations.watched())
            iterations.count(error_from_values({norm(b_adjoint)}, op.profile().norm).value_or(NAN));
        else iterations.count();
        if (step == steps) break;
        orthonormalize(b_adjoint);
        q = {};
        q = op.apply(Action::forward, b_adjoint);
    }
    SVD<T> factors = svd_of_block(std::move(b_adjoint));
    factors.transpose();
    factors.truncate(k);
    factors.u = product(q, factors.u, Order::by_rows);
    return factors;
}

template <class T>
void measure_and_refine(const Operator<T>& op, Triplets<T>& triplets, const RefinementGoal& goal,
                        Iterations& iterations) {
    constexpr double least_gain = 8;
    double before = HUGE_VAL;
    for (double limit = goal.at_least_once ? 0 : goal.enough;; limit = goal.enough) {
        Matrix<T> image = op.apply(Action::adjoint, triplets.factors.u);
        triplets.residuals = measure_residuals(triplets.factors, image);
        const double now = goal.excess(triplets.ritz_values());
        if (now <= limit || now > before / least_gain || iterations.spent()) return;
        before = now;
        orthonormalize(image);
        triplets.factors = ritz_triplets(op, std::move(image));
        iterations.count(goal.error(triplets.ritz_values()));
    }
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template SVD<T> power_scheme(const Operator<T>&, Matrix<T>, Index, Index, Iterations&);   \
    template void measure_and_refine(const Operator<T>&, Triplets<T>&, const RefinementGoal&, \
                                     Iterations&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
