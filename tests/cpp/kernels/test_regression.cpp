#include "rnla/matrix/known_entries.hpp"
#include "storage.hpp"

namespace rnla::test {

// Rows from empty to full, at widths with and without a kernel of their own.
TEST(regressions_solve_their_normal_equations) {
    constexpr Index m = 9, n = 230;
    constexpr double penalty = 0.5;
    lower_thresholds();
    const Matrix<double> a = noise<double>(m, n);
    for (Index i = 0; i < m; ++i)
        for (Index j = 0; j < n; ++j)
            if (j * 5 % (m - 1) >= i) a(i, j) = NAN;
    const KnownLines lines = known_rows(Panel::of<double>(a));
    for (const Index k : {1, 3, 8, 13, 24, 51}) {
        const Matrix<double> right = padded_factor(n, k), left = padded_factor(m, k);
        copy<double>(noise<double>(n, k), right.col_range(0, k));
        copy<double>(noise<double>(m, k), left.col_range(0, k));
        const double found = regress_lines(lines, right, left, k, k, penalty).squares;
        const std::vector<double> each = line_residuals(lines, Among::fitted, right, left);
        double total = 0;
        for (Index i = 0; i < m; ++i) {
            std::vector<double> gradient(k);
            double squares = 0;
            for (Index j = 0; j < n; ++j) {
                if (std::isnan(a(i, j))) continue;
                double rest = a(i, j);
                for (Index l = 0; l < k; ++l) rest -= left(i, l) * right(j, l);
                for (Index l = 0; l < k; ++l) gradient[l] += rest * right(j, l);
                squares += square(rest);
            }
            for (Index l = 0; l < k; ++l)
                CHECK_AT_MOST(std::abs(gradient[l] - penalty * left(i, l)), 1e-7);
            CHECK_AT_MOST(std::abs(each[i] - squares), 1e-11);
            total += squares;
        }
        CHECK_AT_MOST(std::abs(found - total), 1e-9);
    }
}

TEST(the_same_entries_are_held_out_by_rows_and_by_columns) {
    lower_thresholds();
    const Matrix<double> entries = noise<double>(40, 50);
    for (Index j = 0; j < 50; ++j)
        for (Index i = j + 1; i < 40; ++i) entries(i, j) = NAN;
    KnownEntries a(Panel::of<double>(entries), true, std::nullopt, {});
    CHECK(std::abs(a.hold_out(1, 2, 0) - 610) < 70);
    const Matrix<double> difference = Matrix<double>::zeros(40, 50);
    for (const auto& [lines, sign] : {std::pair(&a.by_rows(), 1), std::pair(&a.by_columns(), -1)})
        for (Index i = 0; i < lines->count(); ++i) {
            CHECK(sign > 0 || lines->fitted(i) > 0);
            const View<double> view = sign > 0 ? View<double>(difference) : difference.transposed();
            for (Index p = lines->fitted_ends[i]; p < lines->known_ends[i]; ++p)
                view(i, lines->indices.data[p]) += sign * lines->values.data[p];
        }
    CHECK(norm<double>(difference) == 0);
}

}  // namespace rnla::test
