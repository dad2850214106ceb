#include "rnla/factor/triangular.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/factor/householder.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Where a triangle is halved, so that most of the work is matrix products. Zero for a small one.
Index split_of(Index order) {
    return order <= tuning.qr_block ? 0 : round_up(order / 2, order >= 32 ? 8 : 1);
}

template <class T> void substitute_rows(ConstView<T> t, View<T> b, bool upper) {
    const Index k = t.rows;
    Matrix<T> weights(k, k);  // column i is row i of T, over its diagonal entry and negated
    for (Index i = 0; i < k; ++i)
        for (Index j = upper ? i + 1 : 0; j < (upper ? k : i); ++j)
            weights(j, i) = -t(i, j) / t(i, i);
    parallel_ranges(b.cols, 64, product_flops<T>(k, k, b.cols), [&](Index first, Index count) {
        const Matrix<T> x = copy_of(b.col_range(first, count).transposed());
        for (Index step = 0; step < k; ++step) {
            const Index i = upper ? k - 1 - step : step, known = upper ? i + 1 : 0;
            const T diagonal = t(i, i);
            for (Index j = 0; j < count; ++j) x(j, i) /= diagonal;
            kernels<T>().combine(x.col_range(known, step), weights.address(known, i),
                                 x.address(0, i));
        }
        copy(x.transposed(), b.col_range(first, count));
    });
}

template <class T> void substitute(ConstView<T> t, View<T> b, bool upper) {
    const Index half = split_of(t.rows), rest = t.rows - half;
    if (half == 0) return substitute_rows(t, b, upper);
    const Index early = upper ? half : 0, late = half - early, count = upper ? rest : half,
                others = t.rows - count;
    substitute(t.block(early, early, count, count), b.row_range(early, count), upper);
    subtract_product(t.block(late, early, others, count), b.row_range(early, count),
                     b.row_range(late, others));
    substitute(t.block(late, late, others, others), b.row_range(late, others), upper);
}

// `out` starts as the identity.
template <class T> void invert_into(ConstView<T> r, View<T> out) {
    const Index half = split_of(r.rows), rest = r.rows - half;
    if (half == 0) return back_substitute(r, out);
    invert_into(r.block(0, 0, half, half), out.block(0, 0, half, half));
    invert_into(r.block(half, half, rest, rest), out.block(half, half, rest, rest));
    const View<T> corner = out.block(0, half, half, rest);
    multiply(r.block(0, half, half, rest), out.block(half, half, rest, rest), corner, -1);
    back_substitute(r.block(0, 0, half, half), corner);
}

}  // namespace

template <class T> bool signed_cholesky(View<T> a, double* signs) {
    if (a.rows == 1) {
        Real<T> pivot = std::real(a(0, 0));
        if (signs) *signs = pivot < 0 ? -1 : 1, pivot = std::abs(pivot);
        a(0, 0) = std::sqrt(pivot);
        return pivot > safe_min<T>;
    }
    const Index half = std::max(split_of(a.rows), a.rows / 2), rest = a.rows - half;
    const View<T> first = a.block(0, 0, half, half), corner = a.block(0, half, half, rest),
                  last = a.block(half, half, rest, rest), under = a.block(half, 0, rest, half);
    if (!signed_cholesky(first, signs)) return false;
    forward_substitute<T>(first, corner);
    const bool flips = signs && std::count(signs, signs + half, -1.0) > 0;
    if (flips) copy(corner.adjoint(), under), scale_rows(corner, Weights(signs, signs + half));
    subtract_product<T>(flips ? ConstView<T>(under) : corner.adjoint(), corner, last);
    fill(under, T(0));
    return signed_cholesky(last, signs ? signs + half : nullptr);
}

template <class T> void back_substitute(ConstView<T> r, View<T> b) { substitute(r, b, true); }

template <class T> void forward_substitute(ConstView<T> r, View<T> b) {
    substitute(r.adjoint(), b, false);
}

template <class T> Matrix<T> triangular_inverse(ConstView<T> r) {
    Matrix<T> inverse = Matrix<T>::identity(r.rows, r.rows);
    invert_into<T>(r, inverse);
    return inverse;
}

template <class T> std::optional<Matrix<T>> cholesky_factor(Matrix<T> gram) {
    return signed_cholesky<T>(gram, nullptr) ? std::optional(std::move(gram)) : std::nullopt;
}

template <class T>
RowFolder<T>::RowFolder(Index order, Index cols, Index most_rows)
    : panel_(std::min(order, panel_width(order))), r_(Matrix<T>::zeros(order, cols)),
      // An odd number of cache lines keeps the columns in different sets.
      work_((ceil_div(panel_ + most_rows, 16) | 1) * 16, cols) {}

// Only a panel's own rows of R take part in its reflectors, so they alone are put above the block.
template <class T> void RowFolder<T>::fold(Index rows, bool triangular) {
    for (Index j = 0; j < r_.rows; j += panel_) {
        const Index width = std::min(panel_, r_.rows - j), cols = r_.cols - j;
        const View<T> own = r_.block(j, j, width, cols),
                      stack = work_.block(panel_ - width, j,
                                          width + (triangular ? j + width : rows), cols);
        copy(own, stack.row_range(0, width));
        HouseholderQR<T> qr(stack);
        qr.factor_panel(width);
        qr.update_trailing();
        qr.write_r(own);
    }
}

template <class T> void RowFolder<T>::fold_factor(ConstView<T> other) {
    copy(other, block(other.rows));
    fold(other.rows, true);
}

// The diagonal goes on top, where a large entry of it dominates nothing.
template <class T>
Matrix<T> with_diagonal(ConstView<T> factor, const std::vector<double>& diagonal) {
    RowFolder<T> folder(factor.rows, factor.cols, factor.rows);
    for (Index j = 0; j < factor.rows; ++j) folder.r()(j, j) = Real<T>(diagonal[j]);
    folder.fold_factor(factor);
    return folder.release();
}

#define RNLA_INSTANTIATE(T)                                       \
    template void back_substitute(ConstView<T>, View<T>);         \
    template void forward_substitute(ConstView<T>, View<T>);      \
    template Matrix<T> triangular_inverse(ConstView<T>);          \
    template std::optional<Matrix<T>> cholesky_factor(Matrix<T>); \
    template bool signed_cholesky(View<T>, double*);              \
    template class RowFolder<T>;                                  \
    template Matrix<T> with_diagonal(ConstView<T>, const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
