#include "rnla/core/threads.hpp"
#include "rnla/solvers/error_bound.hpp"
#include "rnla/solvers/fixed_cost.hpp"
#include "rnla/solvers/fixed_precision.hpp"
#include "rnla/solvers/row_extraction.hpp"
#include "rnla/solvers/truncated.hpp"
#include "storage.hpp"

namespace rnla::test {

template <class T> static double error_of(const SVD<T>& f, const Plain& a) {
    CHECK_AT_MOST(orthogonality_loss(f.u), 100 * eps<T>);
    CHECK_AT_MOST(orthogonality_loss(f.v), 100 * eps<T>);
    return distance(times(times(f.u, diagonal(f.s)), adjoint(f.v)), a) / size_of(a);
}

// These shapes lead to Lanczos, the Gram matrix and the full SVD.
TYPED_TEST(truncated_svd_finds_the_leading_triplets) {
    constexpr Index shapes[][2] = {{170, 160}, {150, 190}, {300, 30}, {12, 9}};
    for (const auto& [m, n] : shapes) {
        describe(m, n);
        const std::vector<double> values = geometric(std::min(m, n), 0.9);
        const Matrix<T> a = with_values<T>(m, n, values, both_orders[m < n]);
        Random random(0);
        Source source = source_of(a);
        const Approximation<T> result = truncated_svd<T>(source, {3, 0}, random);
        const SVD<T>& f = result.factors;
        CHECK(result.converged);
        CHECK_AT_MOST(distance(diagonal(f.s), diagonal(geometric(3, 0.9))), 50 * eps<T>);
        CHECK_AT_MOST(distance(times(adjoint(a), f.u), times(f.v, diagonal(f.s))), 500 * eps<T>);
        CHECK_AT_MOST(std::abs(error_of(f, a) - *result.error), 1e-4);
    }
}

TYPED_TEST(every_solver_recovers_a_low_rank) {
    lower_thresholds();
    const Matrix<T> a = with_values<T>(70, 60, geometric(7, 0.7));
    Source source = source_of(a);
    Random random(1);
    const SVD<T> results[] = {
        fixed_cost_svd<T>(source, {7, 17, 1}, random).factors,
        fixed_precision_svd<T>(source, {500 * eps<T>}, random).factors,
        fixed_precision_svd<T>(source, {1e-3, {}, 3, {}, 1}, random).factors,
        svd_by_row_extraction(a, 12, 0, 1e-4, true, random).factors,
    };
    for (const SVD<T>& f : results) {
        CHECK(f.rank() == 7);
        CHECK_AT_MOST(error_of(f, a), 500 * eps<T>);
        CHECK_AT_MOST(error_bound<T>(source, f.u, {}, 10, random), 1e4 * eps<T>);
        CHECK(error_bound<T>(source, f.u.col_range(0, 6), {}, 10, random) >= f.s[6]);
    }
}

TYPED_TEST(bits_do_not_depend_on_the_thread_count) {
    lower_thresholds();
    const Matrix<T> a = with_values<T>(90, 60, geometric(60, 0.8));
    const auto run = [&](int threads) {
        const ThreadCountScope scope(threads);
        Random random(2);
        Source source = source_of(a, {true});
        return std::pair(svd(a).u, truncated_svd<T>(source, {4}, random).factors.u);
    };
    const auto serial = run(1);
    for (const int threads : {2, 5}) {
        const auto threaded = run(threads);
        CHECK(same_bits(threaded.first, serial.first) && same_bits(threaded.second, serial.second));
    }
}

}  // namespace rnla::test
