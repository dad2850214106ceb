// The products that shift the entries as they read them.
#include "reference.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla::test {

// No offset, one for each column, or one for each row.
template <class T>
static ConstView<T> offset_view(const Matrix<T>& values, int kind, ConstView<T> a) {
    if (kind == 0) return {};
    return {values.data, a.rows, a.cols, kind == 2, kind == 1, a.conjugated};
}

template <class T> static Plain less_offset(ConstView<T> a, ConstView<T> offset) {
    return offset.data ? combination(1, a, -1, offset) : Plain(a);
}

TYPED_TEST(gram_matrices_of_shifted_rows) {
    for (const auto& [m, n] : {std::pair(1, 1), {300, 5}, {40, 70}, {3, 17}, {500, 9}, {150, 57}}) {
        if (m == 3) lower_thresholds();
        for (int flags = 0; flags < 6; ++flags) {
            describe(m, n, flags);
            const Matrix<T> stored = noise<T>(m, n, both_orders[flags % 2]),
                            shifts = noise<T>(m + n, 1);
            const ConstView<T> a = n % 3 ? stored.conjugate() : ConstView<T>(stored),
                               offset = offset_view(shifts, flags / 2, a);
            const Plain p = less_offset(a, offset);
            const auto [gram, sums] = dense_gram(a, offset);
            CHECK_AT_MOST(distance(gram, times(adjoint(p), p)), 10 * eps<T> * square(size_of(p)));
            DenseGramSum<Double<T>> in_double;
            for (const auto& [first, count] : {std::pair<Index, Index>(0, 1), {1, m - 1}})
                if (count > 0) {
                    const ConstView<T> rows = a.row_range(first, count),
                                       own = offset.data ? offset.row_range(first, count) : offset;
                    if constexpr (std::is_same_v<T, Double<T>>) in_double.add(rows, own);
                    else in_double.add_from_single(rows, own);
                }
            CHECK_AT_MOST(distance(in_double.release().gram, times(adjoint(p), p)),
                          10 * eps<double> * square(size_of(p)));
            Plain ones(1, m);
            ones.entries.assign(m, 1);
            CHECK_AT_MOST(distance(sums, times(ones, p)), 10 * eps<T> * m * n);
        }
    }
}

TEST(the_errors_of_a_gram_matrix_do_not_grow_with_its_rows) {
    tuning.gram_depth = 4, tuning.gram_private_bytes = 0;
    const Matrix<float> a(200000, 1);
    fill(a, 0.3f);
    CHECK_AT_MOST(std::abs(dense_gram<float>(a).gram(0, 0) / (200000 * square(0.3f)) - 1),
                  4 * eps<float>);
}

template <class Entry, class R> static void check_sweeps() {
    const double factor = std::is_same_v<Entry, R> ? 1 : 0.125;
    for (const auto& [m, n] :
         {std::pair(1, 1), {25, 300}, {200, 16}, {13, 47}, {130, 33}, {50, 110}}) {
        if (m == 13) lower_thresholds();
        for (int flags = 0; flags < 6; ++flags) {
            describe(m, n, flags, sizeof(Entry), sizeof(R));
            const Matrix<Entry> a = noise<Entry>(m, n, both_orders[flags % 2]),
                                shifts = noise<Entry>(m + n, 1);
            const ConstView<Entry> offset = offset_view<Entry>(shifts, flags / 2, a);
            const Plain p = combination(factor, less_offset<Entry>(a, offset), 0, a);
            const Index width = 1 + (m + 7 * flags) % 20;
            const Matrix<R> x = noise<R>(n, width), tall(m, width), wide(n, width, Order::by_rows);
            const double allowed = 10 * eps<R> * size_of(p) * size_of(x);
            sweep_dense<Entry, R>(Sweep::gather, a, offset, factor, x, tall);
            CHECK_AT_MOST(distance(tall, times(p, x)), allowed);
            sweep_dense<Entry, R>(Sweep::fused, a, offset, factor, x, wide);
            CHECK_AT_MOST(distance(wide, times(adjoint(p), times(p, x))), allowed * size_of(p));
        }
    }
    tuning = {};
}

TEST(sweeps_in_each_precision_and_layout) {
    check_sweeps<float, float>();
    check_sweeps<double, double>();
    check_sweeps<double, float>();
}

}  // namespace rnla::test
