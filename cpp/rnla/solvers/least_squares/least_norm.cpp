#include "rnla/solvers/least_squares/least_norm.hpp"

#include "rnla/core/interrupt.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/interpolative.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// A column in tiny units has a huge coefficient, and a null vector's rounding error in that column
// would seem to be a way to shrink it. In echelon form, columns that take no part in a dependence
// show as noise, and are made exact zeros.
template <class T> Matrix<T> clean_null_vectors(const SVD<T>& factors, Index rank, double noise) {
    constexpr double most_noise = 1e-3;
    const Index n = factors.v.rows;
    Random unused(0);
    Matrix<T> null = copy_of(
        interpolate_columns<T>(factors.v.col_range(rank, n - rank).adjoint(), {n - rank, 0}, unused)
            .coefficients.adjoint());
    Weights growth;
    for (Index j = 0; j < rank; ++j) growth.push_back(factors.s[0] / factors.s[j]);
    const std::vector<double> levels = row_norms<T>(factors.v.col_range(0, rank), growth);
    for (Index j = 0; j < null.cols; ++j)
        for (Index i = 0; i < n; ++i)
            if (std::abs(null(i, j)) <= std::min(noise * (1 + levels[i]), most_noise))
                null(i, j) = T(0);
    return null;
}

// Until that hardly shrinks any column. Unlike a reflection, this leaves zeros where they are.
template <class T> void project_until_steady(ConstView<T> basis, View<T> block) {
    std::vector<double> before = column_norms<T>(block);
    for (bool shrinks = basis.cols > 0; shrinks;) {
        project_out(basis, block);
        const std::vector<double> after = column_norms<T>(block);
        shrinks = false;
        for (Index j = 0; j < block.cols; ++j) shrinks |= after[j] < before[j] / 2;
        before = after;
    }
}

}  // namespace

template <class T>
LeastNorm<T>::LeastNorm(const InvertedRFactor<T>& r_factor, const RankVerdict<T>& verdict,
                        const Weights& units, double entry_eps)
    : r_factor_(r_factor),
      null_(verdict.factors->v.col_range(verdict.rank, verdict.factors->v.cols - verdict.rank)),
      entry_eps_(entry_eps), down_(under_least(units)) {
    constexpr double similar_units = 1.0 / 16;
    for (double& weight : down_)
        up_.push_back(1 / (weight = std::max<double>(weight, safe_min<T>)));
    const bool graded = least_positive(down_) < similar_units;
    basis_ = graded ? clean_null_vectors(*verdict.factors, verdict.rank, 16 * eps<T> + entry_eps)
                    : copy_of(null_);
    scale_rows(basis_, down_);
    if (!graded) orthonormalize<T>(basis_);
    for (Index j = 0; graded && j < basis_.cols; ++j) {
        poll_interrupt();
        normalize(basis_.col_range(j, 1));
        project_until_steady<T>(basis_.col_range(0, j), basis_.col_range(j, 1));
        normalize(basis_.col_range(j, 1));
    }
}

template <class T> Matrix<T> LeastNorm<T>::projected(ConstView<T> y) const {
    Matrix<T> x = copy_of(y);
    scale_rows(x, down_);
    project_until_steady<T>(basis_, x);
    scale_rows(x, up_);
    return x;
}

// The cleaned vectors are not quite null. So a move that changes the fit is taken along the true
// ones instead, and the next repairs what that has done to the norm.
template <class T> bool LeastNorm<T>::apply(View<T> y) const {
    constexpr int most_moves = 4;
    const Matrix<T> moved = copy_of(y);
    const std::vector<double> lengths = column_norms<T>(y);
    for (int round = 0; round < most_moves; ++round) {
        const Matrix<T> target = projected(moved), stray(y.rows, y.cols);
        subtract<T>(target, moved, stray);
        project_out<T>(null_, stray);
        const std::vector<double> changes = column_norms<T>(product(r_factor_.r(), stray)),
                                  sizes = column_norms<T>(target);
        bool settled = true;
        for (Index j = 0; j < y.cols; ++j)
            if (changes[j] <= (4 * eps<T> + entry_eps_) * r_factor_.norm * sizes[j])
                fill(stray.col_range(j, 1), T(0));
            else settled = false;
        subtract<T>(target, stray, moved);
        if (settled) break;
    }
    bool all = true;
    for (Index j = 0; j < y.cols; ++j)
        if (norm(moved.col_range(j, 1)) * std::pow(eps<T>, 0.4) <= lengths[j])
            copy(moved.col_range(j, 1), y.col_range(j, 1));
        else all = false;
    return all;
}

#define RNLA_INSTANTIATE(T) template class LeastNorm<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
