// Whatever the plan chooses, or is told to begin with, the answer keeps the promise.
#include "rnla/solvers/fixed_precision.hpp"
#include "rnla/solvers/truncated.hpp"
#include "storage.hpp"

namespace rnla::test {

// Calls body(source, its number) for dense, sparse, lazy and matrix-free input.
template <class T, class Body> static void for_each_kind(const Plain& a, const Body& body) {
    int passes = 0;
    const Source::Storage kinds[] = {panel_of(a, entry_type<T>),
                                     panel_of(a, entry_type<T>, Layout::csr),
                                     lazy_of(a, entry_type<T>, passes), callback_of(a, passes)};
    for (int kind = 0; kind < 4; ++kind) body(Source(kinds[kind], entry_type<T>), kind);
}

template <class T>
static void check_promise(const Approximation<T>& result, const Plain& a,
                          const std::vector<double>& values, Index k, double tol) {
    const SVD<T>& f = result.factors;
    CHECK(result.converged && Index(f.s.size()) == k);
    CHECK_AT_MOST(orthogonality_loss(f.u) + orthogonality_loss(f.v), 100 * eps<T>);
    const Plain left = combination(1, times(a, f.v), -1, times(f.u, diagonal(f.s))),
                right = combination(1, times(adjoint(a), f.u), -1, times(f.v, diagonal(f.s)));
    for (Index i = 0; i < k; ++i) {
        const double allowed = tol * values[i] + 500 * eps<T> * values[0];
        CHECK_AT_MOST(std::abs(f.s[i] - values[i]), allowed);
        CHECK_AT_MOST(size_of(columns_of(left, {i})), allowed);
        CHECK_AT_MOST(size_of(columns_of(right, {i})), allowed);
    }
}

// The steeper values are lost to squaring, so those routes have to give way.
TYPED_TEST(any_first_route_keeps_the_promise_for_any_kind_of_input) {
    tuning.least_single_entries = 0;
    const Route routes[] = {
        {Method::lanczos, Precision::single},        {Method::lanczos},     {Method::gram_matrix},
        {Method::gram_matrix, Precision::in_double}, {Method::golub_kahan}, {Method::full_svd}};
    for (const double ratio : {0.7, std::pow(eps<T>, 0.3)}) {
        const std::vector<double> values = geometric(28, ratio);
        const Plain a = with_values<T>(36, 28, values);
        for (const Route& route : routes) {
            bool was_first = false;
            for_each_kind<T>(a, [&](Source source, int kind) {
                describe(ratio, &route - routes, kind);
                std::vector<Route> taken;
                TruncatedOptions options{3, 1e-3};
                options.route = route, options.on_route = [&](Route own) { taken.push_back(own); };
                Random random(0);
                Approximation<T> result = truncated_svd<T>(source, options, random);
                // A callback cannot go on in double precision.
                if (!source.has_entries() && result.shortfall == Shortfall::single_precision)
                    result.converged = true;
                check_promise(result, a, values, 3, 1e-3);
                was_first |= taken.front() == route;
            });
            const bool is_double = std::is_same_v<T, Double<T>>;
            CHECK(was_first ||
                  route.precision == (is_double ? Precision::in_double : Precision::single));
        }
    }
}

TYPED_TEST(right_vectors_alone_are_the_same_vectors) {
    const std::vector<double> values = geometric(12, 0.6);
    const Plain a = with_values<T>(60, 12, values), gram = map_of(Action::gram, a);
    for (const Index k : {2, 12})
        for_each_kind<T>(a, [&](Source source, int kind) {
            describe(k, kind);
            TruncatedOptions options{k, 0};
            options.left_vectors = false;
            Random random(0);
            const SVD<T> f = truncated_svd<T>(source, options, random).factors;
            CHECK(f.u.size() == 0 && f.v.cols == k);
            CHECK_AT_MOST(distance(diagonal(f.s), diagonal(geometric(k, 0.6))), 50 * eps<T>);
            CHECK_AT_MOST(distance(times(gram, f.v), times(f.v, diagonal(geometric(k, 0.36)))),
                          500 * eps<T>);
        });
}

TEST(any_cap_is_kept_and_still_gives_k_triplets) {
    const Plain a = with_values<double>(70, 60, geometric(60, 0.97));
    for (const Index cap : {1, 2, 7})
        for_each_kind<double>(a, [&](Source source, int kind) {
            describe(cap, kind);
            Index last = 0;
            TruncatedOptions options{12, 0, cap};
            options.progress = [&](Index iteration, double) { last = iteration; };
            Random random(0);
            const Approximation<double> result = truncated_svd<double>(source, options, random);
            CHECK(last <= cap && result.iterations <= cap && result.factors.rank() == 12);
            CHECK_AT_MOST(orthogonality_loss(result.factors.v), 100 * eps<double>);
            CHECK(result.factors.s[0] > 0.7 && result.factors.s[11] > 0);
        });
}

TEST(a_lazy_matrix_with_short_rows_is_read_twice) {
    const std::vector<double> values = geometric(20, 0.9);
    const Plain a = with_values<double>(200, 20, values);
    int passes = 0;
    Source source(lazy_of(a, EntryType::float64, passes), EntryType::float64);
    Random random(0);
    check_promise(truncated_svd<double>(source, {4}, random), a, values, 4, 1e-3);
    CHECK(passes == 2);
}

TEST(a_sketch_meets_a_tolerance_that_squaring_would_lose) {
    const Plain a = with_values<double>(50, 40, geometric(40, 0.2));
    for (const auto& [tol, rank] : {std::pair<double, Index>(0.1, 2), {1e-10, 15}})
        for_each_kind<double>(a, [&, tol = tol, rank = rank](Source source, int kind) {
            describe(rank, kind);
            Random random(0);
            const SVD<double> f = fixed_precision_svd<double>(source, {tol}, random).factors;
            CHECK(f.rank() <= rank + 1);
            CHECK_AT_MOST(distance(times(times(f.u, diagonal(f.s)), adjoint(f.v)), a),
                          tol * size_of(a));
        });
}

TEST(the_estimated_rank_holds_the_fraction) {
    std::vector<double> values;
    for (int i = 1; i <= 80; ++i) values.push_back(1.0 / i);
    // The first six squares are 91.4% of the sum, and the first five 89.7%.
    int passes = 0;
    const Plain a = with_values<double>(100, 80, values);
    for (Source source : {Source(panel_of(a, EntryType::float64)),
                          Source(lazy_of(a, EntryType::float64, passes), EntryType::float64)}) {
        Random random(0);
        const Index rank = estimate_rank<double>(source, 0.9, {80}, random);
        CHECK(rank >= 6 && rank <= 9);
    }
}

}  // namespace rnla::test
