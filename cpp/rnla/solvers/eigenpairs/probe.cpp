#include "rnla/solvers/eigenpairs/probe.hpp"

#include <cstdio>

#include "rnla/core/random.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Relative to the norm. It leaves room for entries that came from a long computation, and more for
// products that come from a solver.
template <class T> double excusable_asymmetry(const Rounding& rounding) {
    if (!rounding.bounded) return std::sqrt(eps<T>);
    return (std::is_same_v<T, Single<T>> ? 128 : 4096) * eps<T>;
}

}  // namespace

template <class T> HermitianProbe probe_hermitian(const Operator<T>& op) {
    constexpr Index width = 8;
    const Matrix<T> x(op.cols(), width, Order::by_rows);
    Random(2).fill_gaussian(x);  // a matrix is refused for every seed, or for none
    const Matrix<T> y = op.apply(Action::forward, x), small = product(x.adjoint(), y);
    const Matrix<T> difference(width, width);
    subtract(small, small.adjoint(), difference);
    const double asymmetry = norm(difference) / width, size = norm(y), length = norm(x),
                 frobenius = size / std::sqrt(double(width));
    if (asymmetry > excusable_asymmetry<T>(op.profile().rounding) * frobenius) {
        char message[240];
        std::snprintf(message, sizeof message,
                      "A is not Hermitian (symmetric): it differs from its conjugate transpose by "
                      "about %.0e of its norm. Pass the mean of the two if that is an error of "
                      "rounding, or use svd_truncated",
                      asymmetry / frobenius);
        throw std::invalid_argument(message);
    }
    double trace = 0;
    for (Index j = 0; j < width; ++j) trace += std::real(small(j, j));
    return {asymmetry, size / length, trace / square(length)};
}

#define RNLA_INSTANTIATE(T) template HermitianProbe probe_hermitian(const Operator<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
