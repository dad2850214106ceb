#include "rnla/solvers/pencil_pairs.hpp"
#include "storage.hpp"

namespace rnla::test {

// Q·diag(values)·Qᴴ, for a reflector Q.
template <class T> static Matrix<T> with_eigenvalues(const std::vector<double>& values) {
    const Index n = Index(values.size());
    const Plain w = noise(n, 1, is_complex<T>);
    const Plain q = combination(1, diagonal(std::vector<double>(n, 1)), -2 / square(size_of(w)),
                                times(w, adjoint(w)));
    return times(times(q, diagonal(values)), q).template as<T>();
}

TYPED_TEST(dense_factors_solve_multiply_and_count) {
    using D = Double<T>;
    lower_thresholds();
    std::vector<double> values = geometric(50, 0.97);
    for (const Index i : {3, 20, 21}) values[i] *= -1;
    const Matrix<D> a = with_eigenvalues<D>(values), x = noise<D>(50, 3);
    for (const Pivoting pivoting : {Pivoting::symmetric, Pivoting::partial}) {
        const FactorizationPtr<D> factors = dense_factorization(copy_of<D>(a), pivoting);
        const Matrix<D> b = factors->times(Factor::left, factors->times(Factor::right, x));
        CHECK_AT_MOST(distance(b, times(a, x)), 1e-12);
        CHECK_AT_MOST(distance(factors->solve(b), x), 1e-11);
        CHECK(pivoting == Pivoting::symmetric ? factors->negative == 3 : !factors->negative);
    }
}

TYPED_TEST(a_sparse_triangle_solves_and_multiplies) {
    using D = Double<T>;
    constexpr Index n = 11;
    const Matrix<D> entries = noise<D>(n, n), x = noise<D>(n, 6);
    for (const bool is_lower : {true, false}) {
        SparseTriangle<D> t{is_lower, {}, {}};
        t.beside = SparseColumns<D>::assemble(n, n, [&](const auto& add) {
            for (Index i = 0; i < n; ++i)
                for (Index j = i % 2; j < n; j += 2)
                    if (is_lower ? i > j : i < j) add(i, j, entries(i, j));
        });
        for (Index i = 0; i < n; ++i) {
            t.diagonal.push_back(entries(i, i) + 3.0);
            t.row_places.push_back(int(3 * i % n)), t.column_places.push_back(int(5 * i % n));
        }
        Plain triangle(n, n), whole(n, n);
        t.beside.for_each([&](Index i, Index j, D value) { triangle(i, j) = value; });
        for (Index i = 0; i < n; ++i) triangle(i, i) = t.diagonal[i];
        for (Index i = 0; i < n; ++i)
            for (Index j = 0; j < n; ++j)
                whole(i, j) = triangle(t.row_places[i], t.column_places[j]);
        CHECK_AT_MOST(distance(t.times(x), times(whole, x)), 1e-13);
        CHECK_AT_MOST(distance(times(whole, t.solve(x)), x), 1e-13);
    }
}

TYPED_TEST(the_nearest_pairs_are_found_and_a_count_shows_one_that_is_not) {
    using D = Double<T>;
    std::vector<double> values;
    for (int i = 0; i < 60; ++i) values.push_back(i / 2);
    const Matrix<D> a = with_eigenvalues<D>(values);
    Source source = source_of(a);
    const FactorMeans means;
    Random random(0);
    const EigenAnswer<T> found = pencil_pairs<T>({source, nullptr, 7.25}, {4}, means, random);
    CHECK(found.converged);
    CHECK_AT_MOST(distance(diagonal(found.pairs.values), diagonal({7, 7, 8, 8})), 1e-9);

    const OperatorPtr<D> op = source.open<D>();
    const HermitianMatrix<D> matrix(*op, hermitian_forms(*op), "A");
    const Pencil<D> pencil(matrix, nullptr, means);
    Inverter<D> inverter(pencil, means);
    CHECK(!has_more_values(inverter, 60, -HUGE_VAL, 1.5, 0.1, {0, 0, 1, 1, 2}));
    CHECK(has_more_values(inverter, 60, -HUGE_VAL, 1.5, 0.1, {0, 1, 1, 2, 2}));
    CHECK(has_more_values(inverter, 60, 27.5, HUGE_VAL, 0.1, {29, 29, 28}));
}

}  // namespace rnla::test
