#include "reference.hpp"
#include "rnla/factor/interpolative.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla::test {

constexpr Index shapes[][2] = {{1, 1},   {1, 7},   {7, 1},   {9, 9},  {37, 20},
                               {20, 37}, {70, 66}, {300, 6}, {90, 17}};

// Gram-Schmidt that takes the largest remaining column.
static std::vector<Index> plain_pivots(Plain a, Index count) {
    std::vector<Index> pivots;
    while (Index(pivots.size()) < count) {
        Index best = 0;
        for (Index j = 1; j < a.cols; ++j)
            if (size_of(columns_of(a, {j})) > size_of(columns_of(a, {best}))) best = j;
        pivots.push_back(best);
        const Plain q = columns_of(a, {best});
        a = combination(1, a, -1 / square(size_of(q)), times(q, times(adjoint(q), a)));
    }
    return pivots;
}

TYPED_TEST(pivoted_qr_reproduces_its_input) {
    for (const bool lowered : {false, true}) {
        if (lowered) lower_thresholds();
        for (const auto& [m, n] : shapes)
            for (const bool randomized : {false, true}) {
                describe(m, n, lowered, randomized);
                const Matrix<T> a = noise<T>(m, n, both_orders[lowered]);
                Random random(1);
                PivotedQR<T> qr(a, {std::min(m, n)}, randomized ? &random : nullptr);
                const Matrix<T> q = qr.q(qr.rank());
                CHECK_AT_MOST(orthogonality_loss(q), 30 * eps<T>);
                CHECK_AT_MOST(distance(times(q, qr.r()), columns_of(a, qr.order())),
                              30 * eps<T> * size_of(a));
                for (Index i = 0; i < qr.rank(); ++i)
                    for (Index j = 0; j < i; ++j) CHECK(qr.r()(i, j) == T(0));
            }
    }
}

TEST(greedy_pivots_are_those_of_the_plain_method) {
    lower_thresholds();
    for (const auto& [m, n] : shapes) {
        describe(m, n);
        const Index k = std::min({m, n, Index(20)});
        const Matrix<double> a = noise<double>(m, n);
        std::vector<Index> order = PivotedQR<double>(a, {k}).order();
        order.resize(k);
        CHECK(order == plain_pivots(a, k));
    }
}

TYPED_TEST(a_tolerance_stops_at_the_rank) {
    lower_thresholds();
    const Matrix<T> a = with_values<T>(60, 45, geometric(11, 0.8));
    Random random(2);
    for (Random* source : {static_cast<Random*>(nullptr), &random})
        CHECK(PivotedQR<T>(a, {45, 1e-4}, source).rank() == 11);
}

TYPED_TEST(bases_stay_orthonormal_whatever_the_block) {
    for (const double ratio : {1.0, 0.3, 1e-3, 0.0})
        for (const double outside : {1.0, 1e-5, 0.0}) {
            describe(ratio, outside);
            const Matrix<T> both = noise<T>(80, 20);
            const View<T> basis = both.col_range(0, 12), block = both.col_range(12, 8);
            orthonormalize(basis);
            const Plain before = combination(1, times(basis, noise<T>(12, 8)), outside,
                                             with_values<T>(80, 8, geometric(8, ratio)));
            copy(before.as<T>(), block);
            Random random(3);
            const Matrix<T> coefficients = extend_basis(basis, block, random);
            CHECK_AT_MOST(orthogonality_loss(both), 30 * eps<T>);
            CHECK_AT_MOST(distance(times(both, coefficients), before),
                          50 * eps<T> * size_of(before));
        }
}

TYPED_TEST(interpolation_from_pivots_and_from_a_sketch) {
    for (const bool sketched : {false, true}) {
        if (sketched) lower_thresholds();
        const Matrix<T> a = with_values<T>(120, 50, geometric(9, 0.7));
        Random random(4);
        const auto [columns, coefficients] = interpolate_columns(a, {9}, random);
        CHECK_AT_MOST(distance(times(columns_of(a, columns), coefficients), a), 200 * eps<T>);
        for (const Exact entry : Plain(coefficients).entries) CHECK_AT_MOST(std::abs(entry), 2);
    }
}

}  // namespace rnla::test
