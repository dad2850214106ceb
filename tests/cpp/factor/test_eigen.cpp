#include "reference.hpp"
#include "rnla/factor/hermitian_eigen.hpp"

namespace rnla::test {

// Small residuals and orthonormal vectors prove the values too. Returns them.
template <class T> static std::vector<double> checked_eigenvalues(const Plain& plain, Index count) {
    const Matrix<T> a = plain.as<T>();
    const HermitianEigen<T> eigen(a, count);
    const std::vector<double>& values = eigen.values();
    CHECK(std::is_sorted(values.rbegin(), values.rend()));
    const Plain v = eigen.leading_vectors(count);
    const double size = std::max(values.front(), -values.back()),
                 unit = eps<T> * std::sqrt(double(count));
    CHECK_AT_MOST(orthogonality_loss(v), 30 * eps<T>);
    CHECK_AT_MOST(
        distance(times(a, v), times(v, diagonal({values.begin(), values.begin() + count}))),
        20 * unit * size);
    const Plain x = noise<T>(a.rows, 3);
    CHECK_AT_MOST(distance(eigen.products_with(x.as<T>()), times(adjoint(x), v)),
                  20 * unit * size_of(x));
    return values;
}

TYPED_TEST(eigenpairs_of_definite_indefinite_and_singular_matrices) {
    for (const Index n : {1, 2, 3, 9, 24, 50, 7, 33, 70}) {
        if (n == 7) lower_thresholds();
        const Plain b = noise(n, n, is_complex<T>);
        describe(n);
        checked_eigenvalues<T>(combination(1e12, b, 1e12, adjoint(b)), n);
        checked_eigenvalues<T>(Plain(n, n), n);
        for (const double ratio : {1.0, 1 - 1e-7, 1 - 1e-15, 0.9, 0.1}) {
            describe(n, ratio);
            const std::vector<double> roots = geometric(n - n / 3, ratio);
            const Plain a = with_values(n, n, roots, is_complex<T>);
            const std::vector<double> values =
                checked_eigenvalues<T>(times(adjoint(a), a), 1 + n / 2);
            for (Index i = 0; i < n; ++i)
                CHECK_AT_MOST(
                    std::abs(values[i] - (i < Index(roots.size()) ? square(roots[i]) : 0)),
                    40 * eps<T>);
        }
    }
}

TEST(the_second_difference_matrix_has_its_known_values) {
    const Index n = 130;
    Plain a(n, n);
    for (Index i = 0; i < n; ++i) a(i, i) = 2;
    for (Index i = 1; i < n; ++i) a(i, i - 1) = a(i - 1, i) = -1;
    const std::vector<double> values = checked_eigenvalues<double>(a, n);
    for (Index i = 0; i < n; ++i)
        CHECK_AT_MOST(std::abs(values[i] - 2 - 2 * std::cos(pi * double(i + 1) / (n + 1))),
                      20 * eps<double>);
}

// Their values come in tight clusters, which is the hard case for orthogonality.
TEST(glued_wilkinson_matrices) {
    for (const double glue : {1.0, 1e-4, 1e-8, 1e-14, 0.0}) {
        describe(glue);
        Plain a(105, 105);
        for (Index i = 0; i < a.rows; ++i) a(i, i) = double(std::abs(i % 21 - 10));
        for (Index i = 1; i < a.rows; ++i) a(i, i - 1) = a(i - 1, i) = i % 21 ? 1 : glue;
        // Published: the largest eigenvalue of Wilkinson's W21+.
        const double largest = checked_eigenvalues<double>(a, a.rows)[0];
        CHECK_AT_MOST(std::abs(largest - 10.7461941829034), glue + 1e-13);
    }
}

}  // namespace rnla::test
