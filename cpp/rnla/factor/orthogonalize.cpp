#include "rnla/factor/orthogonalize.hpp"

#include <optional>
#include <stdexcept>

#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

template <class T> struct Cholesky {
    Matrix<T> r, inverse;
};

// RᴴR = gram. Fails when a column is nearly a combination of those before it.
template <class T> std::optional<Cholesky<T>> cholesky(ConstView<T> gram) {
    const Index n = gram.cols;
    const Kernels<T>& kernel = kernels<T>();
    Matrix<T> lower = Matrix<T>::zeros(n, n), inverse = Matrix<T>::zeros(n, n);
    std::vector<T> weights(n);
    for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i < j; ++i) weights[i] = -conj(lower(j, i));
        for (Index i = j; i < n; ++i) lower(i, j) = gram(i, j);
        kernel.combine(lower.block(j, 0, n - j, j), weights.data(), lower.address(j, j));
        const Real<T> pivot = std::real(lower(j, j));
        if (!(pivot > 100 * eps<T> * std::real(gram(j, j)) && pivot > safe_min<T>))
            return std::nullopt;
        const Real<T> factor = 1 / std::sqrt(pivot);
        lower(j, j) = pivot;
        kernel.scale(lower.address(j, j), lower.address(j, j), n - j, factor);
        inverse(j, j) = T(1);
        kernel.combine(inverse.block(0, 0, j, j), weights.data(), inverse.address(0, j));
        kernel.scale(inverse.address(0, j), inverse.address(0, j), j + 1, factor);
    }
    return Cholesky<T>{copy_of(lower.adjoint()), std::move(inverse)};
}

// One round's result: block = new block·factor.
template <class T> struct Round {
    Matrix<T> factor;
    // How much errors relative to the columns' lengths before projection have grown.
    double growth;
};

// `removed` is what the projection took out of each column. Columns that are under `negligible`
// times the longest are left to Householder QR.
template <class T>
std::optional<Round<T>> cholesky_round(View<T> block, ConstView<T> removed, double negligible) {
    const Index n = block.cols;
    const Matrix<T> gram = gram_matrix(block);
    auto factors = cholesky(gram);
    if (!factors) return std::nullopt;

    std::vector<double> length2(n), growth2(n);
    for (Index j = 0; j < n; ++j) {
        length2[j] = std::real(gram(j, j));
        for (Index i = 0; i < removed.rows; ++i) length2[j] += abs2(removed(i, j));
    }
    const double longest2 = *std::max_element(length2.begin(), length2.end());
    for (Index j = 0; j < n; ++j) {
        // Multiplying by an explicit inverse is not backward stable by itself: bound its error.
        double error2 = 0, own_growth2 = 0;
        for (Index i = 0; i <= j; ++i) growth2[j] += length2[i] * abs2(factors->inverse(i, j));
        for (Index i = 0; i <= j; ++i) error2 += growth2[i] * abs2(factors->r(i, j));
        for (Index i = 0; i <= j; ++i)
            own_growth2 += std::real(gram(i, i)) * abs2(factors->inverse(i, j));
        const bool usable = error2 <= square(16) * longest2 && own_growth2 * eps<T> < 0.01;
        if (!usable || abs2(factors->r(j, j)) <= square(negligible) * longest2) return std::nullopt;
    }
    multiply_in_place(block, factors->inverse);
    return Round<T>{std::move(factors->r),
                    std::sqrt(*std::max_element(growth2.begin(), growth2.end()))};
}

// With `random`, directions under `negligible` are replaced: they may be rounding errors that lie
// inside the basis.
template <class T>
Round<T> householder_round(View<T> block, ConstView<T> removed, double negligible, Random* random) {
    const Index n = block.cols;
    PivotedQR<T> qr(block, {n});
    const double threshold =
        negligible * std::hypot(norm(removed), norm(qr.r())) / std::sqrt(double(n));
    Index rank = random ? 0 : n;
    while (rank < n && std::abs(qr.r()(rank, rank)) > threshold) ++rank;
    copy(qr.q(rank), block.col_range(0, rank));
    if (rank < n) random->fill_uniform(block.col_range(rank, n - rank));
    fill(qr.r().row_range(rank, n - rank), T(0));
    return {select_columns(qr.r(), inverse_order(qr.order())), random ? HUGE_VAL : 1};
}

template <class T>
Matrix<T> run_rounds(ConstView<T> basis, View<T> block, Random* random, Index recent) {
    const Index known = basis.cols, n = block.cols;
    Matrix<T> coefficients = Matrix<T>::zeros(known + n, n);
    if (n == 0) return coefficients;
    const View<T> factor = coefficients.row_range(known, n);
    for (int round = 0; round < 20; ++round) {
        const Index first = round == 0 && recent >= 0 ? std::max<Index>(known - recent, 0) : 0;
        const Matrix<T> removed = project_out(basis.col_range(first, known - first), block);
        // By the third round, a direction that still shrinks had no weight in the first.
        const double negligible = round < 2 ? eps<T> : std::sqrt(eps<T>);
        auto result = cholesky_round(block, removed, negligible);
        if (!result)
            result = householder_round(block, removed, negligible, known > 0 ? random : nullptr);
        if (round == 0) {
            copy(removed, coefficients.row_range(first, known - first));
            copy(result->factor, factor);
        } else {
            multiply(removed, factor, coefficients.row_range(0, known), 1, 1);
            copy(product(result->factor, factor), factor);
        }
        if (first == 0 && result->growth <= (known > 0 ? 1.4 : 2.5)) return coefficients;
    }
    throw std::runtime_error("block orthogonalisation did not settle");
}

}  // namespace

template <class T> Matrix<T> project_out(ConstView<T> basis, View<T> block) {
    Matrix<T> coefficients = product(basis.adjoint(), block, Order::by_rows);
    if (basis.cols > 0) subtract_product(basis, coefficients, block);
    return coefficients;
}

template <class T>
Matrix<T> extend_basis(ConstView<T> basis, View<T> block, Random& random, Index recent) {
    return run_rounds(basis, block, &random, recent);
}

template <class T> Matrix<T> orthonormalize(View<T> block) {
    return run_rounds<T>(block.col_range(0, 0), block, nullptr, -1);
}

#define RNLA_INSTANTIATE(T)                                                 \
    template Matrix<T> project_out(ConstView<T>, View<T>);                  \
    template Matrix<T> extend_basis(ConstView<T>, View<T>, Random&, Index); \
    template Matrix<T> orthonormalize(View<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
