#include "rnla/solvers/nystrom/pivots.hpp"

#include <numeric>

#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

double unit_uniform(Random& random) { return (random.uniform() + 1) / 2; }

// A pivot is zᴴ·K·z, where z has a 1 for itself and interpolation coefficients for the earlier
// ones. Rounding the entries changes that by about zᴴ·diag(K's errors)·z. This is the matrix of
// those products for the proposals, over K's largest entry.
template <class T>
Matrix<T> sensitivities(const KernelMatrix<T>& k, ConstView<T> factor,
                        const std::vector<Index>& earlier, const std::vector<Index>& proposals,
                        ConstView<T> their_rows) {
    const Matrix<T> coefficients = copy_of(their_rows.adjoint(), Order::by_rows);
    if (!earlier.empty()) back_substitute<T>(select_rows(factor, earlier).adjoint(), coefficients);
    const auto error = [&](Index i) {
        return k.rounding(i, factor.cols + their_rows.rows) / k.largest();
    };
    Weights roots;
    for (const Index i : earlier) roots.push_back(std::sqrt(error(i)));
    scale_rows<T>(coefficients, roots);
    Matrix<T> products = product<T>(coefficients.adjoint(), coefficients);
    for (Index j = 0; j < products.cols; ++j) products(j, j) += error(proposals[j]);
    return products;
}

// A pivot removes its column's squared length over its own entry. The other proposals are a sample
// of that column, in which each stands for so many rows.
template <class T>
std::vector<double> estimated_gains(ConstView<T> rest, const std::vector<double>& rows) {
    std::vector<double> gains(rest.cols);
    for (Index i = 0; i < rest.cols; ++i) {
        const T* column = rest.address(0, i);
        const double own = gains[i], weight = rows[i];
        for (Index j = 0; j < rest.cols; ++j) gains[j] += weight * abs2(column[j]);
        gains[i] = own + abs2(column[i]);
    }
    for (Index j = 0; j < rest.cols; ++j) gains[j] /= std::real(rest(j, j));
    return gains;
}

// Each z loses its multiple of the jth, in both matrices. Writes that pivot's column of the factor.
template <class T> void eliminate_proposal(Index j, View<T> rest, View<T> noise, View<T> column) {
    const double pivot = std::real(rest(j, j));
    const Matrix<T> x(rest.rows, 2), y(rest.rows, 2);
    for (Index i = 0; i < rest.rows; ++i) {
        x(i, 0) = y(i, 1) = rest(i, j) / pivot;
        x(i, 1) = y(i, 0) = noise(i, j) - x(i, 0) * noise(j, j) / 2.0;
        column(i, 0) = x(i, 0) * std::sqrt(pivot);
    }
    column(j, 0) = std::sqrt(pivot);
    kernels<T>().subtract_outer(noise, x, y);
    kernels<T>().subtract_outer(rest, column, column);
}

}  // namespace

Proposals proposed_pivots(const std::vector<double>& weights, Index count, Random& random) {
    std::vector<double> totals(weights.size());
    std::partial_sum(weights.begin(), weights.end(), totals.begin());
    const double total = totals.back();
    std::vector<Index> drawn(total > 0 ? count : 0);
    for (Index& index : drawn)
        index = std::lower_bound(totals.begin(), totals.end(), unit_uniform(random) * total) -
                totals.begin();
    return {drawn, total / double(count)};
}

template <class T>
Pivots<T> accepted_pivots(const KernelMatrix<T>& k, ConstView<T> factor,
                          const std::vector<Index>& earlier, const Proposals& proposals, Index most,
                          Preference preference, Random& random) {
    const std::vector<Index>& indices = proposals.indices;
    const Index count = Index(indices.size());
    if (count == 0) return {};
    const Matrix<T> rows = select_rows(factor, indices), rest = k.checked_residual(indices, rows),
                    columns(count, count);
    scale<T>(rest, 1 / k.largest());
    const Matrix<T> noise = sensitivities<T>(k, factor, earlier, indices, rows);

    std::vector<double> bars(count), stands_for(count);
    for (Index j = 0; j < count; ++j) {
        const double pivot = std::real(rest(j, j));
        bars[j] = unit_uniform(random) * pivot;
        stands_for[j] = pivot > 0 ? proposals.share / pivot : 0;
    }
    std::vector<Index> kept;
    while (Index(kept.size()) < most) {
        std::vector<double> gains(count);
        if (preference == Preference::largest_gain) gains = estimated_gains<T>(rest, stands_for);
        Index best = -1;
        for (Index j = 0; j < count; ++j)
            if (std::real(rest(j, j)) > std::max({bars[j], std::real(noise(j, j)), 0.0}) &&
                (best < 0 || gains[j] > gains[best]))
                best = j;
        if (best < 0) break;
        eliminate_proposal<T>(best, rest, noise, columns.col_range(Index(kept.size()), 1));
        kept.push_back(best);
        for (Index j = 0; j < count; ++j)
            if (indices[j] == indices[best]) bars[j] = HUGE_VAL;
    }
    Pivots<T> pivots{{}, Matrix<T>::zeros(Index(kept.size()), Index(kept.size()))};
    for (Index i = 0; i < pivots.lower.rows; ++i) {
        pivots.indices.push_back(indices[kept[i]]);
        for (Index j = 0; j <= i; ++j)
            pivots.lower(i, j) = columns(kept[i], j) * std::sqrt(k.largest());
    }
    return pivots;
}

#define RNLA_INSTANTIATE(T)                                                                \
    template Pivots<T> accepted_pivots(const KernelMatrix<T>&, ConstView<T>,               \
                                       const std::vector<Index>&, const Proposals&, Index, \
                                       Preference, Random&);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
