#include "rnla/solvers/error_bound.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

template <class T>
double error_bound(const Operator<T>& op, ConstView<T> left, std::optional<ConstView<T>> right,
                   Index probes, Random& random) {
    constexpr double safety = 7.978845608028654;  // 10·sqrt(2/π)
    constexpr Index batch = 64;
    double longest = 0;
    for (Index done = 0; done < probes; done += batch) {
        const Matrix<T> omega =
            gaussian_block<T>(op.cols(), std::min(batch, probes - done), random);
        const Matrix<T> residual = op.apply(Action::forward, omega);
        subtract_product(left, right ? product(*right, omega) : product(left.adjoint(), residual),
                         residual);
        for (const double length : column_norms(residual)) longest = std::max(longest, length);
    }
    return safety * longest;
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template double error_bound(const Operator<T>&, ConstView<T>, std::optional<ConstView<T>>, \
                                Index, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
