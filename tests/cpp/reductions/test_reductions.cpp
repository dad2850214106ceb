#include "rnla/core/parallel.hpp"
#include "rnla/reductions/r_factor.hpp"
#include "rnla/reductions/sums.hpp"
#include "storage.hpp"

namespace rnla::test {

enum class Cut { one_panel, many_panels, merged_parts };

// Of 45 rows or columns. The parts are uneven, and the last has the largest entries.
template <class R>
static R reduce_in(Cut cut, const R& empty, const Plain& a, EntryType type, Layout layout) {
    const std::vector<Index> ends =
        cut == Cut::one_panel ? std::vector<Index>{45} : std::vector<Index>{1, 21, 24, 45};
    R total = empty;
    Index first = 0;
    for (const Index end : ends) {
        const Panel panel =
            panel_of(empty.side() == Side::rows ? block_of(a, first, 0, end - first, a.cols)
                                                : block_of(a, 0, first, a.rows, end - first),
                     type, layout);
        if (cut == Cut::merged_parts) {
            R part = empty;
            part.add(panel, first, {}), part.close(), total.merge(part);
        } else {
            total.add(panel, first, {});
        }
        first = end;
    }
    total.close();
    return total;
}

// Calls body(unit, reduce), where reduce(empty) has seen unit·A. Squares of the extreme units are
// outside the range of T.
template <class T, class Body> static void for_each_cut(const Plain& a, const Body& body) {
    const int far = std::numeric_limits<Real<T>>::max_exponent * 3 / 4;
    for (const int exponent : {0, -far, far})
        for (const Layout layout : every_layout)
            for (const Cut cut : {Cut::one_panel, Cut::many_panels, Cut::merged_parts}) {
                describe(exponent, int(layout), int(cut));
                const double unit = std::ldexp(1.0, exponent);
                body(unit, [&](const auto& empty) {
                    return reduce_in(cut, empty, scaled(a, unit), entry_type<T>, layout);
                });
            }
}

// One column has a mean that dwarfs its spread.
template <class T> static Plain table_with_a_mean(Index m, Index n) {
    Plain a = sparse_table(m, n, is_complex<T>);
    for (Index i = 0; i < m; ++i) {
        for (Index j = 0; j < n; ++j) a(i, j) *= std::max(i, j) >= 24 ? 8 : 1;
        a(i, 1) += 1000;
    }
    return a;
}

static void check_moments(const Moments& found, const Plain& a, double unit) {
    const Plain rest = centred(a);
    CHECK(found.rows == a.rows && Index(found.mean.size()) == a.cols);
    for (Index j = 0; j < a.cols; ++j) {
        const double spread = size_of(columns_of(rest, {j}));
        const Exact mean = a(0, j) - rest(0, j);
        CHECK_AT_MOST(std::abs(found.exact_mean()[j] / unit - mean),
                      4 * eps<double> * (std::abs(mean) + spread));
        CHECK_AT_MOST(std::abs(found.centred_norms[j] / unit - spread), 20 * eps<double> * spread);
    }
}

// The sum is of unit·A, and `expected` of A.
static void check_gram(const GramSum& sum, const Plain& expected, double unit, double precision) {
    const double factor = 1 / std::ldexp(unit, sum.exponent());
    CHECK_AT_MOST(distance(scaled(plain_of(sum.total()), square(factor)), expected),
                  20 * precision * size_of(expected));
}

TYPED_TEST(row_sums_do_not_depend_on_the_panels) {
    const Plain a = table_with_a_mean<T>(45, 6),
                grams[] = {map_of(Action::gram, a), map_of(Action::gram, centred(a))};
    for_each_cut<T>(a, [&](double unit, const auto& reduce) {
        check_moments(reduce(RowPanelSums(true, std::nullopt)).moments, a, unit);
        for (const bool center : {false, true})
            for (const EntryType type : {entry_type<T>, entry_type<Double<T>>}) {
                const RowPanelSums sums = reduce(RowPanelSums(center, type));
                check_moments(sums.moments, a, unit);
                check_gram(*sums.gram, grams[center], unit, eps_of(type));
            }
    });
}

TYPED_TEST(moments_weigh_the_rows_and_skip_the_gaps) {
    const Plain a = with_gaps(table_with_a_mean<T>(45, 6));
    Weights weights = geometric(45, 0.95);
    weights[7] = 0;
    for (const Layout layout : every_layout) {
        describe(int(layout));
        const auto of_rows = [&](Index first, Index count) {
            return Moments::of(panel_of(block_of(a, first, 0, count, 6), entry_type<T>, layout),
                               slice(weights, first, count), Row());
        };
        Moments found = of_rows(0, 1);
        found.merge(of_rows(1, 20)), found.merge(of_rows(21, 24));
        for (Index j = 0; j < 6; ++j) {
            const auto total = [&](const auto& term) {
                Exact sum = 0;
                for (Index i = 0; i < 45; ++i)
                    if (!std::isnan(a(i, j).real())) sum += square(weights[i]) * term(a(i, j));
                return sum;
            };
            const Exact mean = total([](Exact x) { return x; }) / total([](Exact) { return 1.0; });
            const double spread = std::sqrt(total([&](Exact x) { return abs2(x - mean); }).real());
            CHECK_AT_MOST(std::abs(found.exact_mean()[j] - mean),
                          20 * eps<double> * (std::abs(mean) + spread));
            CHECK_AT_MOST(std::abs(found.centred_norms[j] - spread), 20 * eps<double> * spread);
        }
    }
}

// A short panel may be given narrower kernels than a tall one.
TEST(row_sums_take_tall_and_short_panels_in_any_order) {
    tuning.small_problem = 1000;
    const Plain a = sparse_table(309, 40, false), expected = map_of(Action::gram, a);
    for (const Layout layout : every_layout)
        for (const Index top : {0, 150}) {
            describe(int(layout), top);
            RowPanelSums sums(false, EntryType::float64);
            Index first = 0;
            for (const Index end : {top, top + 2, Index(309)})
                if (end > first) {
                    const ProblemScope problem(40 * double(end - first));
                    sums.add(panel_of(block_of(a, first, 0, end - first, 40), EntryType::float64,
                                      layout),
                             first, {});
                    first = end;
                }
            sums.close();
            check_gram(*sums.gram, expected, 1, eps<double>);
        }
}

TYPED_TEST(column_sums_do_not_depend_on_the_panels) {
    const Plain a = table_with_a_mean<T>(6, 45);
    for_each_cut<T>(a, [&](double unit, const auto& reduce) {
        for (const int steps : {0, 1, 2}) {  // as it is, centred, and standardised
            ColumnPanelSums empty;
            empty.asked.center = steps > 0, empty.working = entry_type<T>;
            if (steps == 2) empty.asked.divisors.emplace();
            empty.gram.emplace(Side::columns, entry_type<T>);
            const ColumnPanelSums sums = reduce(empty);
            check_moments(sums.moments, a, unit);

            // The means are rounded to T.
            Plain b = a;
            const Plain rest = centred(a);
            for (Index j = 0; j < a.cols && steps > 0; ++j) {
                const Exact mean = entry_as<T>(a(0, j) - rest(0, j));
                const double spread = size_of(columns_of(rest, {j})) / std::sqrt(6.0);
                for (Index i = 0; i < a.rows; ++i)
                    b(i, j) = (a(i, j) - mean) / (steps == 2 && spread > 0 ? spread : 1);
            }
            const double own = steps == 2 ? 1 : unit, precision = (steps ? 10 : 1) * eps<T>;
            CHECK_AT_MOST(std::abs(sums.norms.whole / own / size_of(b) - 1), 4 * precision);
            check_gram(*sums.gram, map_of(Action::gram_of_adjoint, b), own, precision);
        }
    });
}

TYPED_TEST(an_r_factor_does_not_depend_on_the_panels) {
    const Plain a = table_with_a_mean<T>(45, 6);
    const Transform centre{{0, 1000, 0, 0.5, 0, 0}, {}, {1, 2, 3, 1, 0.25, 1e-3}};
    for_each_cut<T>(a, [&](double unit, const auto& reduce) {
        for (Transform transform : {Transform(), centre}) {
            const Plain b = transformed(a, transform), expected = map_of(Action::gram, b);
            for (auto& mean : transform.shift) mean *= unit;
            const Plain r =
                scaled(plain_of(reduce(RFactor(entry_type<T>, transform)).factor()), 1 / unit);
            CHECK(r.rows == 6 && r.cols == 6);
            const Plain gram = map_of(Action::gram, r);
            for (Index i = 0; i < 6; ++i)
                for (Index j = 0; j < 6; ++j) {
                    CHECK(i <= j || r(i, j) == 0.0);
                    CHECK_AT_MOST(
                        std::abs(gram(i, j) - expected(i, j)),
                        20 * eps<double> * std::sqrt(std::abs(expected(i, i) * expected(j, j))));
                }
        }
    });
}

}  // namespace rnla::test
