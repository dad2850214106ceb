#include "reference.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/callback.hpp"
#include "rnla/operators/dense_source.hpp"
#include "rnla/operators/normalized.hpp"
#include "rnla/operators/streamed.hpp"

namespace rnla::test {

template <class T> static void check_actions(const Operator<T>& op, const Plain& a) {
    const Plain flipped = adjoint(a);
    const Plain expected[] = {a, flipped, times(flipped, a), times(a, flipped)};
    for (const Action action : {Action::forward, Action::adjoint, Action::gram, Action::cogram}) {
        const Plain& map = expected[int(action)];
        const Matrix<T> x = noise<T>(map.cols, 3);
        CHECK_AT_MOST(distance(op.apply(action, x), times(map, x)),
                      10 * eps<T> * size_of(map) * size_of(x));
    }
}

TYPED_TEST(centring_matches_subtraction) {
    for (const double offset : {0.1, 100.0}) {
        describe(offset);
        const Index m = 50, n = 20;
        Plain ones(m, 1);
        ones.entries.assign(m, 1);
        const Matrix<T> a =
            combination(1, noise<T>(m, n), offset, times(ones, noise<T>(1, n))).template as<T>();
        const Source<T> source = dense_source(a, true);
        CHECK_AT_MOST(
            distance(source.mean, combination(1.0 / m, times(adjoint(ones), a), 0, source.mean)),
            20 * eps<T> * (1 + offset));
        check_actions(*source.op, combination(1, a, -1, times(ones, source.mean)));
    }
}

TYPED_TEST(scaling_matches_division) {
    for (const auto& [m, n] : {std::pair<Index, Index>(1100, 7), {21, 1030}, {1, 3}, {5, 1}})
        for (const Order order : both_orders) {
            describe(m, n, int(order));
            const Matrix<T> a = noise<T>(m, n, order);
            const Source<T> source = dense_source(a, true, {}, std::vector<double>());
            Plain expected = a;
            for (Index j = 0; j < n; ++j) {
                std::complex<double> sum;
                double squares = 0;
                for (Index i = 0; i < m; ++i) {
                    sum += expected(i, j) -= source.mean(0, j);
                    squares += abs2(expected(i, j) /= source.divisors[j]);
                }
                CHECK_AT_MOST(std::abs(sum), 8 * eps<T> * double(m));
                if (m > 1) CHECK_AT_MOST(std::abs(squares / double(m) - 1), 30 * eps<T>);
            }
            const Action action = short_side_action(source.op->profile());
            const Plain gram =
                m >= n ? times(adjoint(expected), expected) : times(expected, adjoint(expected));
            const Matrix<T> x = noise<T>(gram.cols, 3);
            const double allowed = 10 * eps<T> * square(size_of(expected));
            CHECK_AT_MOST(distance(source.op->gram_matrix(action), gram), allowed);
            CHECK_AT_MOST(distance(source.op->apply(action, x), times(gram, x)),
                          allowed * size_of(x));
        }
}

TYPED_TEST(callbacks_see_only_the_actions_that_they_offer) {
    const Matrix<T> a = noise<T>(30, 20);
    int gram_calls = 0;
    const ProductCallback<T> callback = [&](Action action, ConstView<T> x, View<T> y) {
        CHECK(action != Action::cogram);
        gram_calls += action == Action::gram;
        if (action == Action::forward) multiply(a, x, y);
        else if (action == Action::adjoint) multiply(a.adjoint(), x, y);
        else multiply(a.adjoint(), product(a, x), y);
    };
    check_actions(*matrix_free_source(30, 20, callback, false).op, a);
    CHECK(gram_calls == 0);
    const auto once = [&](Action action, ConstView<T> x, View<T> y, View<T>) {
        callback(action, x, y);
    };
    check_actions(*streamed<T>({30, 20, size_of(a), once}), a);
    CHECK(gram_calls == 1);
}

TYPED_TEST(normalizing_turns_and_scales_by_a_power_of_two) {
    const Plain wide = noise(12, 30, is_complex<T>);
    const Matrix<T> a = combination(1e6, wide, 0, wide).as<T>();
    const Source<T> source = dense_source(a, false);
    const NormalizedOperator<T> op(*source.op, tall_orientation(source.op->profile()));
    CHECK(op.rows() == 30 && op.cols() == 12);
    const Plain flipped = adjoint(a);
    const Plain expected =
        combination(std::ldexp(1.0, -std::ilogb(size_of(a))), flipped, 0, flipped);
    CHECK_AT_MOST(std::abs(*op.profile().norm - size_of(expected)), 20 * eps<T>);
    check_actions(op, expected);
}

}  // namespace rnla::test
