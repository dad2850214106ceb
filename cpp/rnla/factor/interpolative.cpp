#include "rnla/factor/interpolative.hpp"

#include <stdexcept>

#include "rnla/core/errors.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/factor/random_pivoting.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

constexpr double coefficient_bound = 2;

// The chosen columns as Q·R, and the projection Qᴴ·A.
template <class T> struct Projection {
    std::vector<Index> columns;
    Matrix<T> r, coordinates;
};

template <class T> Projection<T> project_on_pivots(ConstView<T> a, PivotLimit limit) {
    PivotedQR<T> qr(a, limit);
    const Index k = qr.rank();
    return {{qr.order().begin(), qr.order().begin() + k},
            copy_of(qr.r().col_range(0, k)),
            copy_of(select_columns(qr.r(), inverse_order(qr.order())), Order::by_rows)};
}

template <class T> Projection<T> project_on(ConstView<T> a, const std::vector<Index>& columns) {
    const Index k = Index(columns.size());
    PivotedQR<T> qr(select_columns(a, columns), {k});
    Projection<T> result{{}, std::move(qr.r()), product(qr.q(k).adjoint(), a, Order::by_rows)};
    for (const Index j : qr.order()) result.columns.push_back(columns[j]);
    return result;
}

template <class T> std::vector<Index> pivots_of_sketch(ConstView<T> a, Index k, Random& random) {
    if (norm(a) > std::numeric_limits<Real<T>>::max() / 4) throw InputTooLarge();
    Matrix<T> mixer(a.rows, k + k / 8 + pivot_oversampling, Order::by_rows);
    random.fill_uniform(mixer);
    scale(mixer, Real<T>(1 / std::sqrt(double(mixer.size()))));
    const Matrix<T> sketch = product(mixer.adjoint(), a);
    HouseholderQR<T> qr(sketch);
    std::vector<Index> order = factor_greedy(qr, {k});
    order.resize(k);
    return order;
}

// Least squares coefficients. Chosen columns that add only rounding errors get none.
template <class T> Matrix<T> solve(Projection<T>& projection) {
    const ConstView<T> r = projection.r;
    const Index k = r.rows;
    Matrix<T> x = std::move(projection.coordinates);
    if (k == 0) return x;
    if (const double size = std::abs(r(0, 0)); size > 0 && size < safe_min<T> / eps<T>)
        for (const View<T>& part : {View<T>(projection.r), View<T>(x)})
            scale_by_power_of_two(part, -std::ilogb(size));
    Index rank = 0;
    while (rank < k && std::abs(r(rank, rank)) > eps<T> * std::abs(r(0, 0))) ++rank;
    back_substitute(r.block(0, 0, rank, rank), x.row_range(0, rank));
    fill(x.row_range(rank, k - rank), T(0));
    for (Index j = 0; j < k; ++j)
        for (Index i = 0; i < k; ++i) x(i, projection.columns[j]) = T(i == j ? 1 : 0);
    return x;
}

// Trades columns until the coefficients, updated as if A had rank k, are within the bound.
// Returns whether it traded any.
template <class T> bool trade_columns(View<T> x, std::vector<Index>& columns) {
    const double unreliable = 1 / std::sqrt(double(eps<T>));
    for (bool traded = false;; traded = true) {
        // Back substitution went upwards, so rows above a huge entry may have overflowed.
        Index row = 0, col = 0;
        double largest2 = 0;
        for (Index i = x.rows - 1; i >= 0 && largest2 < square(unreliable); --i)
            for (Index j = 0; j < x.cols; ++j)
                if (abs2(x(i, j)) > largest2) largest2 = abs2(x(i, j)), row = i, col = j;
        if (largest2 <= square(coefficient_bound) * (1 - 8 * eps<T>)) return traded;
        columns[row] = col;
        if (largest2 >= square(unreliable)) return true;

        Matrix<T> left = copy_of(x.col_range(col, 1));
        left(row, 0) -= T(1);
        scale_columns(left, {T(1) / x(row, col)});
        subtract_product(left, copy_of(x.row_range(row, 1), Order::by_rows), x);
    }
}

}  // namespace

template <class T>
Interpolation<T> interpolate_columns(ConstView<T> a, PivotLimit limit, Random& random) {
    const bool sketched =
        limit.relative < 0 && a.rows > 4 * (limit.columns + pivot_oversampling) &&
        double(a.size()) * double(limit.columns) >= tuning.sketched_selection_work;
    Projection<T> projection = sketched ? project_on(a, pivots_of_sketch(a, limit.columns, random))
                                        : project_on_pivots(a, limit);
    for (Index round = 0; round < 100 + 10 * limit.columns; ++round) {
        Matrix<T> coefficients = solve(projection);
        if (!trade_columns(coefficients, projection.columns))
            return {std::move(projection.columns), std::move(coefficients)};
        projection = project_on(a, projection.columns);
    }
    throw std::runtime_error("the interpolative decomposition did not settle on its columns");
}

#define RNLA_INSTANTIATE(T) \
    template Interpolation<T> interpolate_columns(ConstView<T>, PivotLimit, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
