#include "rnla/solvers/row_extraction.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/factor/interpolative.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/dct.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The range of a sketch, up to the last diagonal entry of its R that passes the rank test.
template <class T> struct Range {
    Matrix<T> q;
    double first, last, threshold;  // `last` is the first, if none passes

    Range(ConstView<T> sketch, Index k, double absolute_tol, double relative_tol) {
        PivotedQR<T> qr(sketch, {k});
        const auto diagonal = [&](Index i) { return double(std::abs(qr.r()(i, i))); };
        first = diagonal(0);
        threshold = absolute_tol + relative_tol * first;
        Index rank = k;
        while (rank > 0 && !(diagonal(rank - 1) > threshold)) --rank;
        last = diagonal(std::max<Index>(rank - 1, 0));
        q = rank > 0 ? qr.q(rank) : Matrix<T>(sketch.rows, 0);
    }

    // Whether further random combinations of the columns of A show a direction that this lacks.
    bool misses(ConstView<T> probes) const {
        // Noise just under the threshold can leave a probe a little over it.
        constexpr double margin = 4;
        const Matrix<T> rest = copy_of(probes);
        project_out<T>(q, rest);
        return norm(rest) > margin * threshold;
    }
};

template <class T>
Range<T> find_range(ConstView<T> a, Index k, double absolute_tol, double relative_tol,
                    Random& random) {
    const Matrix<T> sketch = dct_project(a, DctSketch(a.cols, k, random), &random);
    Range<T> range(sketch.col_range(0, k), k, absolute_tol, relative_tol);
    if (range.q.cols == k || !range.misses(sketch.col_range(k, sketch.cols - k))) return range;

    const Matrix<T> omega = gaussian_block<T>(a.cols, k, random);
    scale(omega, Real<T>(1 / std::sqrt(double(k))));
    multiply(a, omega, sketch.col_range(0, k));
    if (!all_finite(sketch)) throw InputTooLarge();
    return {sketch, k, absolute_tol, relative_tol};
}

}  // namespace

template <class T>
RowExtraction<T> svd_by_row_extraction(ConstView<T> a, Index k, double absolute_tol,
                                       double relative_tol, bool left_vectors, Random& random) {
    const Range<T> range = find_range(a, k, absolute_tol, relative_tol, random);
    const Matrix<T>& q = range.q;
    const Index rank = q.cols;
    if (rank == 0)
        return {{Matrix<T>(a.rows, 0), Matrix<T>(a.cols, 0), {}}, range.last, range.threshold};

    const auto [rows, x_adjoint] = interpolate_columns(q.adjoint(), {rank}, random);
    const Matrix<T> extracted = select_columns(a.adjoint(), rows);
    const int exponent = std::ilogb(range.first);
    scale_by_power_of_two(extracted, -exponent);

    SVD<T> factors = svd_of_block(product(extracted, product(x_adjoint, q)));
    factors.transpose();
    factors.u = left_vectors ? product(q, factors.u) : Matrix<T>(0, rank);
    for (double& value : factors.s) value = std::ldexp(value, exponent);
    if (factors.s[0] > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    factors.fix_signs();
    return {std::move(factors), range.last, range.threshold};
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template RowExtraction<T> svd_by_row_extraction(ConstView<T>, Index, double, double, bool, \
                                                    Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
