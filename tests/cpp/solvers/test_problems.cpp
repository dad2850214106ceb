#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/solvers/cur.hpp"
#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/least_squares/routes.hpp"
#include "rnla/solvers/stacked_svd.hpp"
#include "rnla/subspace/chebyshev.hpp"
#include "storage.hpp"

namespace rnla::test {

// The members have ranks from 0 to 3, and do not fill the last vector.
TYPED_TEST(a_stack_is_factored_in_lanes) {
    constexpr Index count = 11;
    for (const auto& [m, n] : {std::pair<Index, Index>{5, 3}, {3, 5}}) {
        const Matrix<T> a(count * m, n, Order::by_rows), u(count * m, 3, Order::by_rows),
            vh(count * 3, n, Order::by_rows);
        std::vector<Real<T>> s(count * 3);
        for (Index i = 0; i < count; ++i)
            copy(with_values<T>(m, n, geometric(i % 4, 0.5)), a.row_range(i * m, m));
        const StackFaults faults = stacked_svd<T>({a.row_range(0, m), count, m * n},
                                                  u.address(0, 0), s.data(), vh.address(0, 0));
        CHECK(!faults.too_large && !faults.unconverged);
        for (Index i = 0; i < count; ++i) {
            describe(m, n, i);
            const Plain left = u.row_range(i * m, m), right = vh.row_range(i * 3, 3),
                        values = diagonal({s.begin() + 3 * i, s.begin() + 3 * i + 3});
            CHECK_AT_MOST(orthogonality_loss(left) + orthogonality_loss(adjoint(right)),
                          30 * eps<T>);
            CHECK_AT_MOST(distance(times(times(left, values), right), a.row_range(i * m, m)),
                          20 * eps<T>);
        }
    }
}

TYPED_TEST(r_factors_are_made_folded_and_inverted) {
    lower_thresholds();
    const Matrix<T> a = noise<T>(90, 37);
    const Plain gram = times(adjoint(a), a);
    RowFolder<T> folder(37, 37, 45);
    for (const Index first : {0, 45})
        copy(a.row_range(first, 45), folder.block(45)), folder.fold(45);
    for (const Matrix<T>& r : {folder.release(), *cholesky_factor(gram.as<T>())}) {
        CHECK_AT_MOST(distance(times(adjoint(r), r), gram), 20 * eps<T> * size_of(gram));
        CHECK_AT_MOST(orthogonality_loss(times(a, triangular_inverse<T>(r))), 100 * eps<T>);
    }
    CHECK(!cholesky_factor(diagonal({1, -1}).as<T>()));
}

TYPED_TEST(a_filter_multiplies_by_its_polynomial) {
    const std::vector<double> values{-2.5, -2.1, 3.2};
    const Matrix<T> a = diagonal(values).as<T>();
    const OperatorPtr<T> op = source_of(a).template open<T>();
    for (const Index degree : {1, 3, 5, 7}) {
        const ChebyshevFilter filter{-1, degree, -3, 2};
        const Matrix<T> image =
            FilteredOperator<T>(*op, filter).apply(Action::forward, Matrix<T>::identity(3, 3));
        for (Index i = 0; i < 3; ++i) {
            describe(degree, i);
            CHECK_AT_MOST(std::abs(filter.origin(std::real(image(i, i))) + values[i]), 50 * eps<T>);
        }
    }
}

TYPED_TEST(eigenpairs_keep_their_signs) {
    std::vector<double> values = geometric(60, -0.8);
    const Plain q = svd(noise<Double<T>>(60, 60)).u,
                a = times(times(q, diagonal(values)), adjoint(q));
    const Matrix<T> stored = a.as<T>();
    for (const auto& [which, first, ratio] : {std::tuple{Which::largest, 1.0, 0.64},
                                              {Which::smallest, -0.8, 0.64},
                                              {Which::magnitude, 1.0, -0.8}}) {
        Random random(0);
        Source source = source_of(stored);
        const EigenAnswer<T> found =
            eigenpairs<T>(source, {3, which, 0, {}, {}, {}, false}, random);
        CHECK(found.converged);
        CHECK_AT_MOST(distance(times(a, found.vectors),
                               times(found.vectors, diagonal(geometric(3, ratio, first)))),
                      500 * eps<T>);
    }
}

TYPED_TEST(every_route_solves_least_squares) {
    using Route = LeastSquaresRoute;
    lower_thresholds();
    for (const Index m : {700, 5})
        for (const Route route : {Route::gram, Route::sketch, Route::qr}) {
            describe(m, int(route));
            const Matrix<T> a = noise<T>(m, 19, both_orders[route == Route::qr]),
                            b = noise<T>(m, 2);
            Source source = source_of(a, {false, std::vector<double>()});
            const OperatorPtr<T> scaled = source.open<T>();
            const Transform& scaling = source.found(entry_type<T>).transform;
            const LeastSquaresOptions options{0.5, 1e-5, true, {}, {}, route};
            Random random(0);
            const LeastSquaresAnswer<T> found =
                m > 19 ? *tall_least_squares<T>(*scaled, scaling.divisors, b, options, random)
                       : wide_least_squares<T>(*source_of(a).template open<T>(), *scaled, scaling,
                                               b, options, random);
            CHECK(found.converged && found.route == route && found.rank == std::min<Index>(m, 19));
            const Plain slope = times(adjoint(a), combination(1, b, -1, times(a, found.x)));
            CHECK_AT_MOST(size_of(combination(1, slope, -0.25, found.x)),
                          10 * eps<T> * size_of(a) * size_of(b));
        }
}

TYPED_TEST(cur_reproduces_a_low_rank) {
    const Matrix<T> a = with_values<T>(30, 20, geometric(4, 0.7));
    Random random(0);
    const Skeleton<T> found = cur(*source_of(a).template open<T>(), 6, random);
    const Plain rows = adjoint(columns_of(adjoint(a), found.rows));
    CHECK_AT_MOST(distance(times(times(columns_of(a, found.columns), found.core), rows), a),
                  200 * eps<T>);
}

}  // namespace rnla::test
