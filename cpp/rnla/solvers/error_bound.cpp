#include "rnla/solvers/error_bound.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

template <class T>
double error_bound(Source& a, ConstView<T> left, std::optional<ConstView<T>> right, Index probes,
                   Random& random) {
    constexpr double safety = 7.978845608028654;  // 10·sqrt(2/π)
    constexpr Index batch = 64;
    const OperatorPtr<T> op = a.open_without_mass<T>();
    const std::optional<Mass>& mass = a.mass();
    // A mass matrix can only measure what comes out of a product.
    const bool flips = mass && mass->side() == Side::columns;
    const Weights *of_input = &a.asked().column_weights, *of_output = &a.asked().row_weights;
    if (flips)
        std::swap(of_input, of_output), left = std::exchange(right, left.adjoint())->adjoint();
    double longest = 0;
    for (Index done = 0; done < probes; done += batch) {
        const Matrix<T> omega = gaussian_block<T>(flips ? op->rows() : op->cols(),
                                                  std::min(batch, probes - done), random);
        const Matrix<T> residual = op->apply(flips ? Action::adjoint : Action::forward, omega);
        scale_rows(omega, *of_input);
        const Matrix<T> fitted =
            product<T>(left, right ? product(*right, omega) : product(left.adjoint(), residual),
                       Order::by_rows);
        scale_rows(fitted, *of_output);
        subtract<T>(residual, fitted, residual);
        longest =
            std::max(longest, largest(mass ? mass->lengths<T>(residual) : column_norms(residual)));
    }
    return safety * longest * a.weight_unit(Side::rows) * a.weight_unit(Side::columns);
}

#define RNLA_INSTANTIATE(T) \
    template double error_bound(Source&, ConstView<T>, std::optional<ConstView<T>>, Index, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
