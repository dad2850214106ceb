#include "rnla/solvers/smallest/gram_inverse.hpp"

#include "rnla/factor/tall_qr.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> GramInverse<T> inverse_by_qr(const Operator<T>& a, double delta) {
    const Index m = a.rows(), n = a.cols();
    const auto qr = [&] {
        const Matrix<T> stacked = Matrix<T>::zeros(m + n, n);
        a.entries()->write(0, 0, stacked.row_range(0, m));
        for (Index j = 0; j < n; ++j) stacked(m + j, j) = delta;
        return std::make_shared<const TallQR<T>>(stacked);
    }();
    const auto r = std::make_shared<const Matrix<T>>(qr->r());
    const auto half = [r](ConstView<T> b) {
        Matrix<T> x = copy_of(b);
        return forward_substitute<T>(*r, x), std::move(x);
    };
    return {[r, half](ConstView<T> b) {
                const Matrix<T> x = half(b);
                return back_substitute<T>(*r, x), copy_of<T>(x, Order::by_rows);
            },
            [qr, half, m, n](ConstView<T> b) {
                const Matrix<T> whole(m + n, b.cols);
                return qr->expand(half(b), whole), copy_of<T>(whole.row_range(0, m));
            },
            dense_solve_cost<T>(double(n))};
}

// For the right side [0; b], the solution is [A·x; -δ·x], where x is the inverse times b.
template <class T>
GramInverse<T> inverse_by_lu(const SparseColumns<T>& a, double delta, const FactorMeans& means) {
    const Index m = a.rows, n = a.cols();
    const auto terms = [&](const auto& add) {
        for (Index i = 0; i < m + n; ++i) add(i, i, T(i < m ? delta : -delta));
        a.for_each(
            [&](Index i, Index j, T value) { add(i, m + j, value), add(m + j, i, conj(value)); });
    };
    const auto augmented =
        std::make_shared<const SparseColumns<T>>(SparseColumns<T>::assemble(m + n, m + n, terms));
    const std::shared_ptr<const Factorization<T>> factors =
        factor_sparse(means, *augmented, Pivoting::partial);
    if (!factors) return inverse_by_lu(a, 2 * delta, means);  // its values are all δ or more
    // The first part is s/δ times as long, and its errors reach the second. Refinement takes them
    // out.
    const auto whole = [augmented, factors, m, n](ConstView<T> b) {
        const Matrix<T> left = Matrix<T>::zeros(m + n, b.cols, Order::by_rows);
        copy(b, left.row_range(m, n));
        Matrix<T> x = factors->solve(left);
        augmented->for_each([&](Index i, Index j, T value) {
            for (Index c = 0; c < x.cols; ++c) left(i, c) -= value * x(j, c);
        });
        return add_to<T>(x, factors->solve(left)), std::move(x);
    };
    return {[whole, m, n, delta](ConstView<T> b) {
                Matrix<T> x = copy_of<T>(whole(b).row_range(m, n), Order::by_rows);
                return scale<T>(x, -1 / delta), std::move(x);
            },
            [whole, m](ConstView<T> b) { return copy_of<T>(whole(b).row_range(0, m)); },
            2 * factors->column_cost};
}

// The separators of the augmented matrix hold rows as well as columns, and pivoting widens them.
template <class T>
bool prefers_qr(const Profile& a, std::optional<FactorSize> cholesky, double memory) {
    const double m = double(a.rows), n = double(a.cols), wider = 1 + m / n;
    const bool qr_fits = 2.5 * (m + n) * n * sizeof(T) < memory;
    const FactorSize lu = cholesky ? FactorSize{square(wider) * cholesky->entries,
                                                square(wider) * wider * cholesky->terms}
                                   : FactorSize{HUGE_VAL, HUGE_VAL};
    const bool lu_fits = sparse_lu_memory<T>(lu, m + n) < memory;
    if (!qr_fits && !lu_fits) throw FactorsTooLarge();
    return qr_fits &&
           (!lu_fits || 2 * a.cost.term * (m + n) * n * n < sparse_lu_cost<T>(lu, m + n));
}

#define RNLA_INSTANTIATE(T)                                                                     \
    template GramInverse<T> inverse_by_qr(const Operator<T>&, double);                          \
    template GramInverse<T> inverse_by_lu(const SparseColumns<T>&, double, const FactorMeans&); \
    template bool prefers_qr<T>(const Profile&, std::optional<FactorSize>, double);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
