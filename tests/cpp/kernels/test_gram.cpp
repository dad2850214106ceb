// The products that shift the entries as they read them.
#include "reference.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla::test {

// With no shift, one for each column, or one for each row.
template <class T, class Stored>
static Converted<T> shifted(ConstView<Stored> a, const Matrix<T>& shifts, int kind) {
    return {StoredView::of(a), kind ? shifts.data : nullptr, nullptr, 1, kind == 2, a.conjugated};
}

template <class T> static Plain less_shifts(ConstView<T> a, const Matrix<T>& shifts, int kind) {
    const ConstView<T> offset{shifts.data, a.rows, a.cols, kind == 2, kind == 1, a.conjugated};
    return combination(1, a, kind ? -1 : 0, offset);
}

TYPED_TEST(gram_matrices_of_shifted_rows) {
    for (const auto& [m, n] : {std::pair(1, 1), {300, 5}, {40, 70}, {3, 17}, {500, 9}, {150, 57}}) {
        if (m == 3) lower_thresholds();
        for (int flags = 0; flags < 6; ++flags) {
            describe(m, n, flags);
            const Matrix<T> stored = noise<T>(m, n, both_orders[flags % 2]),
                            shifts = noise<T>(m + n, 1);
            const ConstView<T> a = n % 3 ? stored.conjugate() : ConstView<T>(stored);
            const Plain p = less_shifts(a, shifts, flags / 2);
            const auto [gram, sums] = dense_gram(shifted(a, shifts, flags / 2));
            CHECK_AT_MOST(distance(gram, times(adjoint(p), p)), 10 * eps<T> * square(size_of(p)));
            DenseGramSum<Double<T>> in_double;
            const auto wide_shifts = Plain(shifts).as<Double<T>>();
            for (const auto& [first, count] : {std::pair<Index, Index>(0, 1), {1, m - 1}})
                if (count > 0)
                    in_double.add(shifted(a, wide_shifts, flags / 2).row_range(first, count));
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
    CHECK_AT_MOST(
        std::abs(dense_gram(Converted<float>::of(a)).gram(0, 0) / (200000 * square(0.3f)) - 1),
        4 * eps<float>);
}

// Sums of 64-bit integers, on bytes of any value.
static void check_bytes(EntryType type, Index m, Index n, Order order, int kind) {
    std::mt19937 source(m);
    const Matrix<std::uint8_t> bytes(m, n, order);
    const Matrix<double> shifts(m + n, 1), exact(m, n);
    for (Index i = 0; i < m + n; ++i) shifts(i, 0) = double(source() % 511) - 255;
    for (Index i = 0; i < m; ++i)
        for (Index j = 0; j < n; ++j) {
            const int byte = bytes(i, j) = std::uint8_t(j == 0         ? 255
                                                        : j == 1       ? 128
                                                        : source() % 3 ? source()
                                                                       : 0);
            exact(i, j) = (type == EntryType::boolean ? byte != 0
                           : type == EntryType::int8  ? std::int8_t(byte)
                                                      : byte) -
                          (kind ? shifts(kind == 2 ? i : j, 0) : 0);
        }
    const StoredView stored{type, bytes.data, m, n, bytes.row_stride, bytes.col_stride};
    const auto [gram, sums] =
        dense_gram(Converted<double>{stored, kind ? shifts.data : nullptr, nullptr, 1, kind == 2});
    for (Index j = 0; j < n; ++j)
        for (Index c = 0; c < n; ++c) {
            std::int64_t product = 0, sum = 0;
            for (Index i = 0; i < m; ++i)
                product += Index(exact(i, j) * exact(i, c)), sum += Index(exact(i, j));
            CHECK(gram(j, c) == double(product) && sums(0, j) == double(sum));
        }
}

TEST(gram_matrices_of_bytes_are_exact) {
    for (const auto& [m, n] :
         {std::pair(1, 1), {70001, 2}, {33, 67}, {301, 16}, {64, 7}, {151, 53}}) {
        if (m == 64) lower_thresholds();
        for (const EntryType type : {EntryType::uint8, EntryType::int8, EntryType::boolean})
            for (int flags = 0; flags < 6; ++flags) {
                describe(m, n, int(type), flags);
                check_bytes(type, m, n, both_orders[flags % 2], flags / 2);
            }
    }
}

TEST(centring_bytes_cancels_nothing) {
    const Index m = 30000;
    const Matrix<std::uint8_t> bytes(m, 2);
    for (Index i = 0; i < m; ++i) bytes(i, 0) = i == 7 ? 254 : 255, bytes(i, 1) = i % 3 ? 200 : 201;
    const double means[] = {255 - 1.0 / m, 200 + 1.0 / 3};
    const Matrix<double> gram =
        dense_gram(Converted<double>{{EntryType::uint8, bytes.data, m, 2, 1, m}, means}).gram;
    CHECK_AT_MOST(std::abs(gram(0, 0) / (1 - 1.0 / m) - 1), 2 * eps<double>);
    CHECK_AT_MOST(std::abs(gram(1, 1) / (m * 2.0 / 9) - 1), 2 * eps<double>);
    CHECK_AT_MOST(std::abs(gram(0, 1) - 1.0 / 3), 2 * eps<double> * std::sqrt(gram(1, 1)));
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
            const Plain p = combination(factor, less_shifts<Entry>(a, shifts, flags / 2), 0, a);
            const Matrix<Entry> smaller =
                combination(factor, shifts, 0, shifts).template as<Entry>();
            Converted<Entry> s = shifted<Entry, Entry>(a, smaller, flags / 2);
            s.factor = factor;
            const Index width = 1 + (m + 7 * flags) % 20;
            const Matrix<R> x = noise<R>(n, width), tall(m, width), wide(n, width, Order::by_rows);
            const double allowed = 10 * eps<R> * size_of(p) * size_of(x);
            sweep_dense<Entry, R>(Sweep::gather, s, x, tall);
            CHECK_AT_MOST(distance(tall, times(p, x)), allowed);
            sweep_dense<Entry, R>(Sweep::fused, s, x, wide);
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
