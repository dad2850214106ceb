#include "rnla/operators/normalized.hpp"
#include "rnla/operators/panel_operator.hpp"
#include "storage.hpp"

namespace rnla::test {

template <class T> static void check_actions(const Operator<T>& op, const Plain& a) {
    for (const Action action : every_action) {
        const Plain map = map_of(action, a);
        const Matrix<T> x = noise<T>(map.cols, 3);
        CHECK_AT_MOST(distance(op.apply(action, x), times(map, x)),
                      10 * eps<T> * size_of(map) * size_of(x));
    }
}

// Bit i of `parts` turns on the shift, the deferred means, the weights, the exponent, the gaps and
// the row weights.
TYPED_TEST(a_panel_multiplies_under_each_transform) {
    lower_thresholds();
    for (const auto& [m, n] : {std::pair<Index, Index>(27, 6), {7, 18}}) {
        const Plain whole = sparse_table(m, n, is_complex<T>);
        for (const int parts : {0, 1, 2, 4, 8, 16, 32, 7, 15, 63}) {
            const Plain a = parts & 16 ? with_gaps(whole) : whole;
            Transform transform;
            if (parts & 16) transform.fill = sparse_table(1, n, is_complex<T>).entries;
            if (parts & 32) transform.row_weights = geometric(m, 0.95, 2);
            if (parts & 3) transform.shift = Row(n);
            if (parts & 1) transform.shift = sparse_table(1, n, is_complex<T>).entries;
            if (parts & 2) transform.deferred = sparse_table(1, n, is_complex<T>).entries;
            if (parts & 4) transform.weights = geometric(n, 0.9, 3);
            if (parts & 8) transform.exponent = -7;
            const Plain centre = transformed(a, {transform.shift,
                                                 transform.deferred,
                                                 {},
                                                 0,
                                                 transform.fill,
                                                 transform.row_weights});
            for (Index j = 0; j < n; ++j)
                transform.lengths.push_back(size_of(columns_of(centre, {j})));
            const Plain expected = transformed(a, transform);
            for (const EntryType stored : {entry_type<Single<T>>, entry_type<Double<T>>})
                for (const Layout layout : every_layout) {
                    describe(m, parts, int(stored), int(layout));
                    check_actions(*block_operator<T>(panel_of(a, stored, layout), transform),
                                  expected);
                }
        }
    }
}

TYPED_TEST(a_source_standardises_every_layout) {
    for (const auto& [m, n] : {std::pair<Index, Index>(27, 6), {7, 18}}) {
        const Plain a = sparse_table(m, n, is_complex<T>),
                    expected = transformed(centred(a), {{}, {}, geometric(n, 0.5)});
        for (const Layout layout : every_layout) {
            describe(m, int(layout));
            Source source(panel_of(a, entry_type<T>, layout), entry_type<T>,
                          {true, geometric(n, 2)});
            const OperatorPtr<T> op = source.open<T>();
            check_actions(*op, expected);
            CHECK_AT_MOST(std::abs(*op->profile().norm / size_of(expected) - 1), 10 * eps<T>);
            const Action action = short_side_action(op->profile());
            CHECK_AT_MOST(distance(op->gram_matrix(action), map_of(action, expected)),
                          10 * eps<T> * square(size_of(expected)));
        }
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
        Source source = source_of(a, {true});
        const OperatorPtr<T> op = source.open<T>();
        const Plain mean = row_as<T>(source.found(entry_type<T>).transform.mean());
        CHECK_AT_MOST(distance(mean, combination(1.0 / m, times(adjoint(ones), a), 0, mean)),
                      20 * eps<T> * (1 + offset));
        check_actions(*op, combination(1, a, -1, times(ones, mean)));
    }
}

TYPED_TEST(scaling_matches_division) {
    for (const auto& [m, n] : {std::pair<Index, Index>(1100, 7), {21, 1030}, {1, 3}, {5, 1}})
        for (const Order order : both_orders) {
            describe(m, n, int(order));
            const Matrix<T> a = noise<T>(m, n, order);
            Source source = source_of(a, {true, std::vector<double>()});
            const OperatorPtr<T> op = source.open<T>();
            const Transform& found = source.found(entry_type<T>).transform;
            const Plain mean = row_as<T>(found.mean());
            Plain expected = a;
            for (Index j = 0; j < n; ++j) {
                std::complex<double> sum;
                double squares = 0;
                for (Index i = 0; i < m; ++i) {
                    sum += expected(i, j) -= mean(0, j);
                    squares += abs2(expected(i, j) /= found.divisors[j]);
                }
                CHECK_AT_MOST(std::abs(sum), 8 * eps<T> * double(m));
                if (m > 1) CHECK_AT_MOST(std::abs(squares / double(m) - 1), 30 * eps<T>);
            }
            const Action action = short_side_action(op->profile());
            const Plain gram =
                m >= n ? times(adjoint(expected), expected) : times(expected, adjoint(expected));
            const Matrix<T> x = noise<T>(gram.cols, 3);
            const double allowed = 10 * eps<T> * square(size_of(expected));
            CHECK_AT_MOST(distance(op->gram_matrix(action), gram), allowed);
            CHECK_AT_MOST(distance(op->apply(action, x), times(gram, x)), allowed * size_of(x));
        }
}

TYPED_TEST(only_a_lazy_matrix_gives_a_gram_product_in_one_pass) {
    const Plain a = noise<T>(30, 20);
    int passes = 0;
    Source callback(callback_of(a, passes), entry_type<T>),
        lazy(lazy_of(a, entry_type<T>, passes), entry_type<T>);
    for (Source* source : {&callback, &lazy}) {
        const OperatorPtr<T> op = source->open<T>();
        check_actions(*op, a);
        passes = 0;
        source->open<T>()->apply(Action::gram, noise<T>(20, 3));
        CHECK(passes == (source == &lazy ? 1 : 2));
    }
}

TYPED_TEST(normalizing_transposes_and_scales_by_a_power_of_two) {
    const Plain wide = noise(12, 30, is_complex<T>);
    const Matrix<T> a = combination(1e6, wide, 0, wide).as<T>();
    const OperatorPtr<T> base = source_of(a).template open<T>();
    const NormalizedOperator<T> op(*base, tall_orientation(base->profile()));
    CHECK(op.rows() == 30 && op.cols() == 12);
    const Plain flipped = adjoint(a);
    const Plain expected =
        combination(std::ldexp(1.0, -std::ilogb(size_of(a))), flipped, 0, flipped);
    CHECK_AT_MOST(std::abs(*op.profile().norm - size_of(expected)), 20 * eps<T>);
    check_actions(op, expected);
}

}  // namespace rnla::test
