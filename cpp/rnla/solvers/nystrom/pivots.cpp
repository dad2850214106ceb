#include "rnla/solvers/nystrom/pivots.hpp"

#include <numeric>
#include <string>

#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

double unit_uniform(Random& random) { return (random.uniform() + 1) / 2; }

// What can be seen of a function's faults.
template <class T>
void check_block(const KernelMatrix<T>& k, const std::vector<Index>& indices, ConstView<T> block) {
    const auto entry = [&](Index i, Index j) {
        return "K[" + std::to_string(indices[i]) + ", " + std::to_string(indices[j]) + "]";
    };
    for (Index j = 0; j < block.cols; ++j) {
        const double own = k.diagonal[indices[j]];
        if (std::abs(block(j, j) - own) > k.leeway(own))
            throw NotSemidefinite("diagonal[" + std::to_string(indices[j]) + "] differs from " +
                                  entry(j, j));
        for (Index i = 0; i < j; ++i)
            if (std::abs(block(i, j) - conj(block(j, i))) >
                k.leeway(std::sqrt(own) * std::sqrt(k.diagonal[indices[i]])))
                throw NotSemidefinite("K is not Hermitian (symmetric): " + entry(i, j) +
                                      " is not the conjugate of " + entry(j, i));
    }
}

// A pivot is zᴴ·K·z, where z has a 1 for itself and interpolation coefficients for the earlier
// ones. Rounding the entries changes that by about eps·zᴴ·diag(K)·z. This is the matrix of those
// products for the proposals, over K's largest entry.
template <class T>
Matrix<T> sensitivities(const KernelMatrix<T>& k, ConstView<T> factor,
                        const std::vector<Index>& earlier, const std::vector<Index>& proposals,
                        ConstView<T> their_rows) {
    const Matrix<T> coefficients = copy_of(their_rows.adjoint(), Order::by_rows);
    if (!earlier.empty()) back_substitute<T>(select_rows(factor, earlier).adjoint(), coefficients);
    Weights roots;
    for (const Index i : earlier) roots.push_back(std::sqrt(k.diagonal[i] / k.largest));
    scale_rows<T>(coefficients, roots);
    Matrix<T> products = product<T>(coefficients.adjoint(), coefficients);
    for (Index j = 0; j < products.cols; ++j)
        products(j, j) += k.diagonal[proposals[j]] / k.largest;
    return products;
}

}  // namespace

std::vector<Index> proposed_pivots(const std::vector<double>& weights, Index count,
                                   Random& random) {
    std::vector<double> totals(weights.size());
    std::partial_sum(weights.begin(), weights.end(), totals.begin());
    std::vector<Index> drawn(totals.back() > 0 ? count : 0);
    for (Index& index : drawn)
        index =
            std::lower_bound(totals.begin(), totals.end(), unit_uniform(random) * totals.back()) -
            totals.begin();
    return drawn;
}

template <class T>
Pivots<T> accepted_pivots(const KernelMatrix<T>& k, ConstView<T> factor,
                          const std::vector<Index>& earlier, const std::vector<Index>& proposals,
                          Index most, Random& random) {
    const Index count = Index(proposals.size());
    if (count == 0) return {};
    const Matrix<T> rest(count, count), rows = select_rows(factor, proposals);
    k.read(proposals, proposals, rest);
    check_block<T>(k, proposals, rest);
    subtract_product<T>(rows, rows.adjoint(), rest);
    const Matrix<T> noise = sensitivities<T>(k, factor, earlier, proposals, rows);
    const double rounding = k.rounding(factor.cols + count) * k.largest;

    std::vector<double> bars(count);
    for (Index j = 0; j < count; ++j) bars[j] = unit_uniform(random) * std::real(rest(j, j));
    std::vector<Index> kept;
    const Matrix<T> steps(count, 2), mixed(count, 2);
    for (Index j = 0; j < count && Index(kept.size()) < most; ++j) {
        const double pivot = std::real(rest(j, j));
        const auto is_same = [&](Index i) { return proposals[i] == proposals[j]; };
        if (!(pivot > bars[j] && pivot > rounding * std::real(noise(j, j))) ||
            std::any_of(kept.begin(), kept.end(), is_same))
            continue;
        kept.push_back(j);
        // Each later z loses its multiple of this one, in both matrices.
        const Index later = count - j - 1;
        for (Index i = 0; i < later; ++i) {
            steps(i, 0) = mixed(i, 1) = rest(j + 1 + i, j) / pivot;
            steps(i, 1) = mixed(i, 0) = noise(j + 1 + i, j) - steps(i, 0) * noise(j, j) / 2.0;
        }
        kernels<T>().subtract_outer(noise.block(j + 1, j + 1, later, later),
                                    steps.row_range(0, later), mixed.row_range(0, later));
        scale<T>(rest.block(j, j, later + 1, 1), 1 / std::sqrt(pivot));
        rest(j, j) = std::sqrt(pivot);
        const ConstView<T> column = rest.block(j + 1, j, later, 1);
        kernels<T>().subtract_outer(rest.block(j + 1, j + 1, later, later), column, column);
    }
    Pivots<T> pivots{{}, Matrix<T>::zeros(Index(kept.size()), Index(kept.size()))};
    for (Index i = 0; i < pivots.lower.rows; ++i) {
        pivots.indices.push_back(proposals[kept[i]]);
        for (Index j = 0; j <= i; ++j) pivots.lower(i, j) = rest(kept[i], kept[j]);
    }
    return pivots;
}

#define RNLA_INSTANTIATE(T)                                                                  \
    template Pivots<T> accepted_pivots(const KernelMatrix<T>&, ConstView<T>,                 \
                                       const std::vector<Index>&, const std::vector<Index>&, \
                                       Index, Random&);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
