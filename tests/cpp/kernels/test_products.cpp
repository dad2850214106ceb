#include <array>

#include "reference.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla::test {

// `variant` picks the three layouts, the conjugations, and whether C is added to.
template <class T> static void check_product(Index m, Index depth, Index n, int variant) {
    describe(m, depth, n, variant);
    const Matrix<T> a = noise<T>(m, depth, both_orders[variant & 1]),
                    b = noise<T>(depth, n, both_orders[variant >> 1 & 1]);
    const Matrix<T> frame = noise<T>(m + 2, n + 2, both_orders[variant >> 2 & 1]);
    const ConstView<T> left = variant & 8 ? a.conjugate() : ConstView<T>(a),
                       right = variant & 16 ? b.conjugate() : ConstView<T>(b);
    const View<T> c = frame.block(1, 1, m, n);
    const Real<T> beta = variant % 3 ? 0.5 : 0;
    const Plain inner = combination(-2, times(left, right), beta, c);
    Plain expected = frame;
    for (Index i = 0; i < m; ++i)
        for (Index j = 0; j < n; ++j) {
            expected(i + 1, j + 1) = inner(i, j);
            if (beta == 0) c(i, j) = T(NAN);
        }
    multiply(left, right, c, -2, beta);
    CHECK_AT_MOST(distance(frame, expected),
                  20 * eps<T> * (size_of(expected) + size_of(a) * size_of(b)));
}

TYPED_TEST(every_small_product) {
    int variant = 0;
    for (Index m = 1; m <= 17; ++m)
        for (Index n = 1; n <= 70; ++n) check_product<T>(m, (m + 3 * n) % 7, n, variant += 7);
}

TYPED_TEST(blocked_and_sliced_products) {
    lower_thresholds();
    for (int variant = 0; variant < 32; ++variant) {
        check_product<T>(50 + variant, 21, 37 - variant, variant);
        check_product<T>(1 + variant % 9, 600 + variant, 1 + variant % 5, variant);
    }
}

TYPED_TEST(products_longer_than_a_chain) {
    for (int variant = 0; variant < 8; ++variant) check_product<T>(30, 530, 9 + variant, variant);
}

TYPED_TEST(shifted_products_do_not_cancel) {
    for (const Order order : both_orders) {
        const Plain spread = noise(45, 33, is_complex<T>);
        Matrix<T> a = spread.as<T>(order), mean = noise<T>(1, 33);
        for (Index j = 0; j < 33; ++j) {
            mean(0, j) *= 1e4;
            for (Index i = 0; i < 45; ++i) a(i, j) += mean(0, j);
        }
        const ConstView<T> offset{mean.data, 45, 33, 0, 1};
        const Plain centered = combination(1, a, -1, offset);
        const Matrix<T> x = noise<T>(33, 5), y = noise<T>(45, 5), ax(45, 5), ay(33, 5);
        const auto shifted = Converted<T>::of(a, mean.data);
        multiply_converted(shifted, x, ax);
        multiply_converted(shifted.adjoint(), y, ay);
        CHECK_AT_MOST(distance(ax, times(centered, x)), 200 * eps<T>);
        CHECK_AT_MOST(distance(ay, times(adjoint(centered), y)), 200 * eps<T>);
    }
}

TYPED_TEST(gram_matrices_and_products_in_place) {
    for (const Order order : both_orders)
        for (const Index n : {1, 7, 40, 70}) {
            const Matrix<T> a = noise<T>(n == 7 ? 1300 : 50, n, order),
                            b = noise<T>(n, (n + 1) / 2);
            CHECK_AT_MOST(distance(gram_matrix(a), times(adjoint(a), a)),
                          10 * eps<T> * square(size_of(a)));
            const Plain expected = times(a, b);
            multiply_in_place(a, b);
            CHECK_AT_MOST(distance(a.col_range(0, b.cols), expected),
                          20 * eps<T> * size_of(expected));
        }
}

}  // namespace rnla::test
