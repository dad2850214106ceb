#include "rnla/solvers/row_extraction.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/factor/interpolative.hpp"
#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/dct.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
RowExtraction<T> svd_by_row_extraction(ConstView<T> a, Index k, double absolute_tol,
                                       double relative_tol, bool left_vectors, Random& random) {
    PivotedQR<T> qr(dct_project(a, DctSketch(a.cols, k, random)), {k});
    const auto diagonal = [&](Index i) { return double(std::abs(qr.r()(i, i))); };
    const double threshold = absolute_tol + relative_tol * diagonal(0);
    Index rank = k;
    while (rank > 0 && !(diagonal(rank - 1) > threshold)) --rank;
    if (rank == 0)
        return {{Matrix<T>(a.rows, 0), Matrix<T>(a.cols, 0), {}}, diagonal(0), threshold};

    const Matrix<T> q = qr.q(rank);
    const auto [rows, x_adjoint] = interpolate_columns(q.adjoint(), {rank}, random);
    const Matrix<T> extracted = select_columns(a.adjoint(), rows);
    const int exponent = std::ilogb(diagonal(0));
    scale_by_power_of_two(extracted, -exponent);

    SVD<T> factors = svd_of_block(product(extracted, product(x_adjoint, q)));
    factors.transpose();
    factors.u = left_vectors ? product(q, factors.u) : Matrix<T>(0, rank);
    for (double& value : factors.s) value = std::ldexp(value, exponent);
    if (factors.s[0] > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    factors.fix_signs();
    return {std::move(factors), diagonal(rank - 1), threshold};
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template RowExtraction<T> svd_by_row_extraction(ConstView<T>, Index, double, double, bool, \
                                                    Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
