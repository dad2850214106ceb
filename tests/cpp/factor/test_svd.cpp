#include "reference.hpp"
#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla::test {

template <class T>
static void check_triplets(const Plain& a, const SVD<T>& f, std::vector<double> values) {
    values.resize(f.rank());
    CHECK_AT_MOST(distance(diagonal(f.s), diagonal(values)), 100 * eps<T>);
    CHECK_AT_MOST(orthogonality_loss(f.u), 50 * eps<T>);
    CHECK_AT_MOST(orthogonality_loss(f.v), 50 * eps<T>);
    CHECK_AT_MOST(distance(times(a, f.v), times(f.u, diagonal(f.s))), 50 * eps<T> * size_of(a));
    CHECK_AT_MOST(distance(times(adjoint(a), f.u), times(f.v, diagonal(f.s))),
                  50 * eps<T> * size_of(a));
}

template <class T> static void check_svd(Index m, Index n, std::vector<double> values) {
    describe(m, n, values.size());
    const Matrix<T> a = with_values<T>(m, n, values, both_orders[m % 2]);
    values.resize(std::min(m, n));
    const SVD<T> f = svd(a);
    CHECK(f.converged);
    CHECK_AT_MOST(distance(diagonal(f.s), diagonal(values)), 100 * eps<T>);
    CHECK_AT_MOST(distance(diagonal(svd(a, false).s), diagonal(values)), 100 * eps<T>);
    CHECK_AT_MOST(orthogonality_loss(f.u), 50 * eps<T>);
    CHECK_AT_MOST(orthogonality_loss(f.v), 50 * eps<T>);
    CHECK_AT_MOST(distance(times(times(f.u, diagonal(f.s)), adjoint(f.v)), a),
                  50 * eps<T> * size_of(a));
    if (m < n) return;
    check_triplets<T>(a, leading_svd(a, n), values);
    check_triplets<T>(a, leading_svd(a, (n + 1) / 2), values);
    check_triplets<T>(a, svd_of_block(copy_of(a)), values);
    // Vectors that are not singular vectors.
    check_triplets<T>(a, svd_in_span(a, Matrix<T>::identity(n, n)), values);
}

TYPED_TEST(every_small_shape) {
    for (Index m = 1; m <= 9; ++m)
        for (Index n = 1; n <= 9; ++n) check_svd<T>(m, n, geometric(std::min(m, n), 0.6));
}

TYPED_TEST(flat_steep_and_deficient_spectra) {
    for (const bool lowered : {false, true}) {
        if (lowered) lower_thresholds();
        for (const double ratio : {1.0, 0.9, 0.1}) check_svd<T>(41, 37, geometric(37, ratio));
        check_svd<T>(30, 50, geometric(13, 0.9));
        check_svd<T>(260, 7, geometric(7, 0.5));
        check_svd<T>(20, 20, {});
    }
}

// The determinant of an orthogonal matrix with scaled columns is the product of the scales, and
// mixing those columns by a unit triangular matrix first leaves it so. Every value enters it.
TYPED_TEST(graded_columns_keep_their_relative_accuracy) {
    lower_thresholds();
    const Index n = 40;
    Plain mixing = combination(0.05, noise(n, n, is_complex<T>), 0, Plain(n, n));
    std::vector<double> scales(n);
    double log_determinant = 0;
    for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j <= i; ++j) mixing(i, j) = i == j;
        log_determinant +=
            std::log(scales[i] = std::pow(10, -double(i * 17 % n) * (eps<T> < 1e-10 ? 1 : 0.5)));
    }
    const Plain graded =
        times(times(with_values<T>(n, n, geometric(n, 1)), mixing), diagonal(scales));
    for (const Plain& a : {graded, adjoint(graded)})
        for (const bool vectors : {false, true}) {
            double found = 0;
            for (const double value : svd(a.as<T>(), vectors).s) found += std::log(value);
            CHECK_AT_MOST(std::abs(found - log_determinant), 200 * eps<T> + 5e-12);
        }
}

TYPED_TEST(the_cap_on_sweeps_is_reported) {
    tuning.jacobi_start_size = tuning.jacobi_gram_size = 1000;
    const Matrix<T> a = noise<T>(60, 60);
    CHECK(svd(a).converged);
    tuning.jacobi_sweeps = 1;
    CHECK(!svd(a).converged);
}

TYPED_TEST(bidiagonal_estimates) {
    for (const Index n : {1, 2, 5, 33}) {
        describe(n);
        const std::vector<double> values = geometric(n, 0.8, 3);
        const Matrix<T> work = with_values<T>(n + 2, n, values);
        const Plain a = work;
        const GolubKahan<T> estimate(work);
        const auto [found, v] = estimate.leading_columns(n);
        CHECK_AT_MOST(distance(diagonal(found), diagonal(values)), 200 * eps<T>);
        const Plain image = times(a, v);
        CHECK_AT_MOST(
            distance(times(adjoint(image), image), times(diagonal(values), diagonal(values))),
            1000 * eps<T>);
        Matrix<T> last = Matrix<T>::zeros(n, 1);
        last(n - 1, 0) = T(1);
        CHECK_AT_MOST(distance(estimate.products_with(std::move(last)).rows, v.row_range(n - 1, 1)),
                      100 * eps<T>);
    }
}

}  // namespace rnla::test
