#include "rnla/solvers/eigenpairs/probe.hpp"

#include <cstdio>

#include "rnla/core/random.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
RandomProduct<T>::RandomProduct(const Operator<T>& op) : x(op.cols(), 8, Order::by_rows) {
    Random(2).fill_gaussian(x);  // a matrix is refused for every seed, or for none
    y = op.apply(Action::forward, x);
    const Index width = x.cols;
    const Matrix<T> small = product(x.adjoint(), y);
    const Matrix<T> difference(width, width);
    subtract(small, small.adjoint(), difference);
    const double size = norm(y), length = norm(x), mean = 1 / std::sqrt(double(width));
    double trace = 0;
    for (Index j = 0; j < width; ++j) trace += std::real(small(j, j));
    probe = {norm(difference) / double(width), size / length, size * mean, trace / square(length),
             row_norms<T>(y, Weights(width, mean))};
}

bool is_hermitian(const HermitianProbe& probe, const Rounding& rounding) {
    // This leaves room for entries that came from a long computation, and more for products that
    // come from a solver.
    const double excusable = !rounding.bounded
                                 ? std::sqrt(rounding.eps)
                                 : (rounding.eps == eps<float> ? 128 : 4096) * rounding.eps;
    return probe.asymmetry <= excusable * probe.frobenius;
}

void require_hermitian(const HermitianProbe& probe, const Rounding& rounding,
                       const std::string& name) {
    if (is_hermitian(probe, rounding)) return;
    char message[200];
    std::snprintf(
        message, sizeof message,
        " is not Hermitian (symmetric): it differs from its conjugate transpose by "
        "about %.0e of its norm. If that is an error of rounding, pass the mean of the two",
        probe.asymmetry / probe.frobenius);
    const char* others =
        ". If A is L / d[:, None] for a Hermitian L, as a random walk's Laplacian is, pass L with "
        "M=scipy.sparse.diags(d): that has the same values and vectors. For singular values, use "
        "svd_truncated";
    throw std::invalid_argument(name + message + (name == "A" ? others : ""));
}

#define RNLA_INSTANTIATE(T) template struct RandomProduct<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
