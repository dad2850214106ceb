#include "rnla/factor/quick_svd.hpp"

#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Rows and columns bound the triplets' residuals, and the whole bounds the approximation's error.
template <class T> bool is_diagonal_to_rounding(ConstView<T> r) {
    std::vector<double> crosses(r.cols);
    double largest = 0, diagonal = 0, rest = 0;
    for (Index j = 0; j < r.cols; ++j)
        for (Index i = 0; i < r.cols; ++i) {
            const double re = square(double(std::real(r(i, j)))),
                         im = square(double(std::imag(r(i, j))));
            if (i == j) diagonal += re, largest = std::max(largest, re);
            const double stray = i == j ? im : re + im;
            rest += stray, crosses[i] += stray, crosses[j] += stray;
        }
    const double worst = *std::max_element(crosses.begin(), crosses.end());
    return largest > safe_min<T> && worst <= square(100 * eps<T>) * largest &&
           rest <= square(40 * eps<T>) * diagonal;
}

// The SVD of Q·R·Vᴴ.
template <class T>
SVD<T> svd_of_factors(Matrix<T> q, ConstView<T> r, Matrix<T> v, bool needs_jacobi = false) {
    if (needs_jacobi || !is_diagonal_to_rounding(r)) {
        SVD<T> small = svd(r);
        multiply_in_place(q, small.u);
        multiply_in_place(v, small.v);
        return {std::move(q), std::move(v), std::move(small.s), small.converged};
    }
    std::vector<double> values(r.cols);
    std::vector<T> signs(r.cols);
    for (Index j = 0; j < r.cols; ++j) {
        values[j] = std::abs(std::real(r(j, j)));
        signs[j] = T(std::real(r(j, j)) < 0 ? -1 : 1);
    }
    scale_columns(v, signs);
    const std::vector<Index> order = descending_order(values);
    permute_columns(q, order);
    permute_columns(v, order);
    std::sort(values.rbegin(), values.rend());
    return {std::move(q), std::move(v), std::move(values)};
}

}  // namespace

template <class T> bool has_graded_columns(ConstView<T> a) {
    const std::vector<double> sizes = column_sizes(a);
    const auto [least, most] = std::minmax_element(sizes.begin(), sizes.end());
    return *most > jacobi_ratio * *least;
}

template <class T> SVD<T> svd_of_block(Matrix<T> block) {
    if (block.rows < 3 * block.cols) return svd(block);
    const Matrix<T> r = orthonormalize(block);
    return svd_of_factors(std::move(block), r, Matrix<T>::identity(r.cols, r.cols),
                          has_graded_columns(r));
}

template <class T> SVD<T> svd_in_span(ConstView<T> a, Matrix<T> v) {
    const Matrix<T> image = product(a, v), r(v.cols, v.cols);
    HouseholderQR<T> qr(image);
    qr.factor(v.cols);
    qr.write_r(r);
    Matrix<T> q(a.rows, v.cols);
    qr.write_q(q);
    return svd_of_factors(std::move(q), r, std::move(v));
}

template <class T> SVD<T> leading_svd(ConstView<T> a, Index count) {
    const auto directly = [count](ConstView<T> b) {
        Matrix<T> v = GolubKahan<T>(copy_of(b)).leading_columns(count).rows;
        return svd_in_span(b, std::move(v));
    };
    if (2 * a.rows <= 3 * a.cols || a.size() <= 1024) return directly(a);
    const TallQR<T> qr(a);
    SVD<T> result = directly(qr.r());
    const Matrix<T> top = std::exchange(result.u, Matrix<T>(a.rows, count));
    qr.expand(top, result.u);
    return result;
}

#define RNLA_INSTANTIATE(T)                               \
    template bool has_graded_columns(ConstView<T>);       \
    template SVD<T> svd_of_block(Matrix<T>);              \
    template SVD<T> svd_in_span(ConstView<T>, Matrix<T>); \
    template SVD<T> leading_svd(ConstView<T>, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
