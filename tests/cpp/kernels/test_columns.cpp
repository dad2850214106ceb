// The kernels that work on columns, at every length up to several vectors.
#include "reference.hpp"
#include "rnla/core/errors.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla::test {

constexpr Index longest = 70;

TYPED_TEST(matrix_vector_products) {
    for (Index m = 1; m <= longest; ++m)
        for (Index n = 1; n <= 9; ++n) {
            describe(m, n);
            const double allowed = 8 * eps<T> * double(m + n);
            const Matrix<T> a = noise<T>(m, n), y = noise<T>(m, 1), x(n, 1);
            kernels<T>().dots(a, y.data, x.address(0, 0));
            CHECK_AT_MOST(distance(x, times(adjoint(a), y)), allowed);

            const Matrix<T> weights = noise<T>(n, 1);
            const Plain sum = combination(1, y, 1, times(a, weights));
            kernels<T>().combine(a, weights.data, y.address(0, 0));
            CHECK_AT_MOST(distance(y, sum), allowed);

            for (const Index rank : {1, 2}) {
                const Matrix<T> left = noise<T>(m, rank), right = noise<T>(n, rank);
                const Plain updated = combination(1, a, -1, times(left, adjoint(right)));
                kernels<T>().subtract_outer(a, left, right);
                CHECK_AT_MOST(distance(a, updated), allowed);
            }
        }
}

TYPED_TEST(rotations) {
    const T phase = Plain(noise(1, 1, is_complex<T>)).as<T>()(0, 0), unit = phase / std::abs(phase);
    const Real<T> angle = 0.7f;
    Plain turn(2, 2);
    turn(0, 0) = turn(1, 1) = std::cos(double(angle));
    turn(0, 1) = std::sin(double(angle)) * Exact(unit);
    turn(1, 0) = -std::conj(turn(0, 1));
    for (Index m = 1; m <= longest; ++m) {
        describe(m);
        const Matrix<T> a = noise<T>(m, 2);
        const Plain expected = times(a, turn);
        kernels<T>().rotate(a.address(0, 0), a.address(0, 1), m, unit * std::sin(angle),
                            unit * std::tan(angle / 2));
        CHECK_AT_MOST(distance(a, expected), 10 * eps<T> * size_of(a));
    }
}

TYPED_TEST(chains_of_rotations) {
    using R = Real<T>;
    // Enough chains for several groups, and columns for several windows.
    const Index n = 260;
    const Matrix<R> strip = noise<R>(4 * vector_width<R>(), n);
    std::vector<RotationChain> chains{{0, n - 1}, {2, 1}, {1, 3}};
    for (Index t = 0; t < 50; ++t) chains.push_back({t * 37 % 100, 1 + t * 53 % (n - 101)});
    std::vector<R> angles;
    Plain expected = strip;
    for (const auto [first, count] : chains)
        for (Index j = first; j < first + count; ++j) {
            const R c = std::cos(R(angles.size() + 1)), s = std::sin(R(angles.size() + 1));
            angles.insert(angles.end(), {c, s});
            for (Index i = 0; i < strip.rows; ++i) {
                const auto x = expected(i, j), y = expected(i, j + 1);
                expected(i, j) = double(c) * x + double(s) * y;
                expected(i, j + 1) = double(c) * y - double(s) * x;
            }
        }
    kernels<R>().rotate_strip(strip.address(0, 0), chains, angles.data());
    CHECK_AT_MOST(distance(strip, expected), 20 * eps<T> * size_of(strip));
    const volatile R least_normal = std::numeric_limits<R>::min();
    CHECK(least_normal / 2 > 0);
}

TYPED_TEST(norms_copies_and_scalings) {
    const int extreme = std::numeric_limits<Real<T>>::max_exponent - 20;
    for (const Order order : both_orders)
        for (Index m = 1; m <= longest; ++m) {
            describe(m);
            const Matrix<T> frame = noise<T>(m + 1, 6, order);
            const View<T> a = frame.block(m % 2, 0, m, 5 + m % 2);
            const Plain original = a;
            for (const Order other : both_orders)
                CHECK(distance(copy_of(a.adjoint(), other), adjoint(original)) == 0);
            for (const int exponent : {0, -extreme, extreme}) {
                copy(original.as<T>(), a);
                scale_by_power_of_two(a, exponent);
                CHECK_AT_MOST(std::abs(std::ldexp(norm(a), -exponent) / size_of(original) - 1),
                              8 * eps<T>);
            }
            a(m - 1, 4) = T(m % 2 ? NAN : INFINITY);
            CHECK(throws<NonFiniteInput>([&] { norm(a); }));
        }
}

}  // namespace rnla::test
