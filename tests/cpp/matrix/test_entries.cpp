#include "rnla/matrix/entries.hpp"
#include "rnla/matrix/sparse_panel.hpp"
#include "storage.hpp"

namespace rnla::test {

// Each layout, stored in T and in single precision, as it is and under a transform, and the
// adjoints. It calls body(entries, what they stand for).
template <class T, class Body> static void for_each_entries(Index m, Index n, const Body& body) {
    const Plain a = sparse_table(m, n, is_complex<T>);
    const Transform full{noise(1, n, is_complex<T>).entries, noise(1, n, is_complex<T>).entries,
                         geometric(n, 0.999, 3), -5};
    for (const Transform& transform : {Transform(), full}) {
        const Plain expected = transformed(a, transform), flipped = adjoint(expected);
        for (const EntryType stored : {entry_type<T>, entry_type<Single<T>>})
            for (const Layout layout : every_layout) {
                describe(m, n, transform.exponent, int(stored), int(layout));
                const Entries entries{panel_of(a, stored, layout), transform};
                body(entries, expected);
                body(entries.adjoint(), flipped);
            }
    }
}

TYPED_TEST(entries_write_a_block_and_nothing_around_it) {
    for_each_entries<T>(19, 13, [](const Entries& entries, const Plain& a) {
        CHECK_AT_MOST(distance(entries.to_matrix<T>(), a), 3 * eps<T> * size_of(a));
        for (const Order order : both_orders) {
            const Matrix<T> out = noise<T>(9, 8, order);
            Plain expected = out;
            entries.write<T>(4, 2, out.block(1, 1, 7, 6));
            for (Index i = 0; i < 7; ++i)
                for (Index j = 0; j < 6; ++j) expected(1 + i, 1 + j) = a(4 + i, 2 + j);
            CHECK_AT_MOST(distance(out, expected), 3 * eps<T> * size_of(a));
        }
    });
}

// The long side spans several tiles.
TYPED_TEST(entries_measure_their_distance_from_a_product) {
    for (const auto& [m, n] : {std::pair<Index, Index>(270, 5), {5, 270}})
        for_each_entries<T>(m, n, [](const Entries& entries, const Plain& a) {
            const Matrix<T> left = scaled(noise<T>(a.rows, 2), 0.05).template as<T>(),
                            right = noise<T>(2, a.cols);
            const double expected = distance(a, times(left, right));
            CHECK_AT_MOST(std::abs(entries.distance<T>(left, right) / expected - 1), 10 * eps<T>);
            const double whole = entries.distance<T>(left.col_range(0, 0), right.row_range(0, 0));
            CHECK_AT_MOST(std::abs(whole / size_of(a) - 1), 10 * eps<T>);
        });
}

TYPED_TEST(a_panel_has_its_norm_at_any_magnitude) {
    const Plain a = sparse_table(11, 9, is_complex<T>);
    const int far = std::numeric_limits<Real<T>>::max_exponent * 3 / 4;
    for (const int exponent : {-far, 0, far})
        for (const Layout layout : every_layout) {
            describe(exponent, int(layout));
            const double unit = std::ldexp(1.0, exponent),
                         found = frobenius_norm(panel_of(scaled(a, unit), entry_type<T>, layout));
            CHECK_AT_MOST(std::abs(found / unit / size_of(a) - 1), 4 * eps<T>);
        }
}

TEST(a_checked_panel_has_its_duplicates_summed_and_its_indices_in_range) {
    const double values[] = {1, 2, 4, 8};
    std::int32_t indices[] = {2, 0, 2, 1}, offsets[] = {0, 3, 4};
    Panel panel{{EntryType::float64, values, 2, 3}};
    panel.pattern = {indices, offsets, false, false, 4};
    Plain expected(2, 3);
    expected.entries = {2, 0, 5, 0, 8, 0};
    CHECK(distance(checked(panel).to_matrix<double>(Order::by_rows), expected) == 0);
    CHECK_AT_MOST(std::abs(frobenius_norm(checked(panel)) - size_of(expected)), 1e-14);
    indices[3] = 3;
    CHECK(throws<std::invalid_argument>([&] { checked(panel); }));
}

}  // namespace rnla::test
