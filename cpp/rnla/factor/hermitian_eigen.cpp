#include "rnla/factor/hermitian_eigen.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla {
namespace {

// Only the lower triangle is kept up to date, and the whole of each diagonal block of this side.
constexpr Index diagonal_side = 8;
// A product with the triangle goes in slices of columns, about so wide.
constexpr Index most_triangle_slices = 16, triangle_slice = 64;

// y += A·x for some columns of a Hermitian matrix, and their mirror image.
template <class T>
void add_hermitian_columns(ConstView<T> a, Index j, Index end, const T* x, T* y) {
    while (j < end) {
        const Index top = j - j % diagonal_side, below = std::min(a.rows, top + diagonal_side);
        T own[diagonal_side], dots[diagonal_side];
        std::copy(y + j, y + below, own);
        kernels<T>().combine_and_dots(a.block(top, j, a.rows - top, below - j), x + j, y + top,
                                      x + top, dots);
        // The diagonal block has counted twice.
        for (Index i = 0; j < below; ++i, ++j) y[j] = own[i] + dots[i];
    }
}

// y = (A - V·Wᴴ - W·Vᴴ)·x from row and column `first`, where `pairs` has the columns of V and W in
// turn. Vectors count from row 0, and x is zero before `first`. Each task has a column of `sums`,
// and y is the first.
template <class T>
void trailing_times(ConstView<T> a, ConstView<T> pairs, Index first, const T* x, View<T> sums) {
    const Index n = a.rows, rest = n - first;
    const double work = 2 * double(rest * rest * parts<T>);
    const Index slices = work < tuning.parallel_work
                             ? 1
                             : tree_terms(std::min(rest / triangle_slice, most_triangle_slices), 2);
    const auto bound = [&](Index slice) {  // of equal areas
        const Index left = Index(double(rest) * std::sqrt(1 - double(slice) / double(slices)));
        return slice == 0 ? first : std::min(n, round_up(n - left, diagonal_side));
    };
    const Kernels<T>& kernel = kernels<T>();
    log_work<T>(work * parts<T>, double(rest * rest / 2 * Index(sizeof(T))));
    parallel_for(1 + slices, 4 * work * (slices > 1), [&](Index task) {
        T* const y = sums.address(0, task);
        std::fill(y + (task == 0 ? first : bound(task - 1)), y + n, T(0));
        if (task > 0) return add_hermitian_columns(a, bound(task - 1), bound(task), x, y);
        std::vector<T> weights(pairs.cols);
        kernel.dots(pairs.row_range(first, rest), x + first, weights.data());
        for (Index c = 0; c < pairs.cols; c += 2)
            weights[c] = -std::exchange(weights[c + 1], -weights[c]);
        kernel.combine(pairs.row_range(first, rest), weights.data(), y + first);
    });
    T ones[most_triangle_slices];
    std::fill_n(ones, slices, T(1));
    for (Index slice = 0; slice < slices; ++slice)
        kernel.combine(sums.block(bound(slice), 1, bound(slice + 1) - bound(slice), slice + 1),
                       ones, sums.address(bound(slice), 0));
}

// A -= V·Wᴴ + W·Vᴴ from row and column `first`.
template <class T> void update_trailing(View<T> a, Index first, ConstView<T> pairs) {
    constexpr Index width = 6 * diagonal_side, height = 10 * width;
    const Index rest = a.rows - first, down = ceil_div(rest, height);
    const ConstView<T> own = pairs.row_range(first, rest);
    const Matrix<T> swapped(rest, pairs.cols);
    parallel_for(pairs.cols, cost::move * double(own.size()), [&](Index j) {
        copy(own.col_range(j ^ 1, 1).conjugate(), swapped.col_range(j, 1));
    });
    parallel_for(
        down * ceil_div(rest, width), product_flops<T>(rest, pairs.cols, rest) / 2,
        [&](Index task) {
            const Index j = task / down * width, i = j + task % down * height;
            const Index rows = std::min(height, rest - i), cols = std::min(width, rest - j);
            if (rows > 0)
                subtract_product(own.row_range(i, rows), swapped.row_range(j, cols).transposed(),
                                 a.block(first + i, first + j, rows, cols));
        });
}

// Leaves each reflector under the diagonal of its column, and returns their factors τ.
template <class T>
std::vector<T> tridiagonalize(View<T> a, std::vector<double>& diagonal,
                              std::vector<double>& beside) {
    const Index n = a.rows, block = round_up(tuning.qr_block / (n < 512 ? 4 : 1), diagonal_side);
    const Kernels<T>& kernel = kernels<T>();
    const Matrix<T> pairs = Matrix<T>::zeros(round_up(n, 16), 2 * block),
                    sums = Matrix<T>::zeros(pairs.rows, 1 + most_triangle_slices);
    std::vector<T> taus(n), weights(2 * block);
    for (Index j = 0; j < n; ++j) {
        const Index done = 2 * (j % block), rest = n - j - 1;
        for (Index c = 0; c < done; ++c) weights[c] = -conj(pairs(j, c ^ 1));
        kernel.combine(pairs.block(j, 0, n - j, done), weights.data(), a.address(j, j));
        diagonal[j] = std::real(a(j, j));
        if (rest == 0) break;

        T* below = a.address(j + 1, j);
        Reflector<T> reflector{T(0), 0};
        if (norm(column_view(below, rest)) > square(eps<T>))
            reflector = make_reflector(below, rest);
        beside[j] = reflector.beta, taus[j] = reflector.tau;
        T *v = pairs.address(0, done), *w = pairs.address(j + 1, done + 1),
          *image = sums.address(j + 1, 0);
        std::fill(v + j - j % block, v + j + 1, T(0));
        std::copy_n(below, rest, v + j + 1);

        // w = τ·y - |τ|²·(vᴴ·y)·v / 2, for the product y with the matrix as it should be by now.
        trailing_times<T>(a, pairs.col_range(0, done), j + 1, v, sums);
        T overlap;
        kernel.dots(column_view(below, rest), image, &overlap);
        const T shift = -abs2(reflector.tau) * std::real(overlap) / 2;
        std::fill_n(w, rest, T(0));
        kernel.combine(column_view(image, rest), &reflector.tau, w);
        kernel.combine(column_view(below, rest), &shift, w);
        if (done + 2 == pairs.cols) update_trailing<T>(a, j + 1, pairs);
    }
    return taus;
}

}  // namespace

template <class T>
HermitianEigen<T>::HermitianEigen(ConstView<T> a, Index count, Matrix<T>* owner)
    : storage_(round_up(a.rows, 16), a.cols) {
    const Index n = a.rows;
    const View<T> work = storage_.row_range(0, n);
    const double size = norm(a);
    const int exponent = exponent_of(size);
    copy(a, work);
    if (owner) *owner = {};
    scale_by_power_of_two(work, -exponent);

    std::vector<double> diagonal(n), beside(n);
    reflectors_ = HouseholderQR<T>::from_reflectors(work.block(1, 0, n - 1, n - 1),
                                                    tridiagonalize(work, diagonal, beside));
    // The largest entry is nearer the spectral norm, which the errors are to be relative to.
    double largest = 0;
    for (Index i = 0; i < n; ++i)
        largest = std::max({largest, std::abs(diagonal[i]), std::abs(beside[i])});
    const int further = exponent_of(largest);
    for (std::vector<double>* part : {&diagonal, &beside})
        scale_by_power_of_two(column_view(part->data(), n), -further);
    tridiagonal_ = tridiagonal_eigen(std::move(diagonal), std::move(beside), count);
    scale_by_power_of_two(column_view(tridiagonal_.values.data(), n), exponent + further);
}

template <class T> Matrix<T> HermitianEigen<T>::vectors(const std::vector<Index>& which) const {
    const Index n = tridiagonal_.vectors.rows;
    Matrix<T> result(n, Index(which.size()));
    const double moving = cost::move * double(result.size());
    parallel_for(result.cols, moving, [&](Index j) {
        std::transform(tridiagonal_.vectors.address(0, which[j]),
                       tridiagonal_.vectors.address(n, which[j]), result.address(0, j),
                       [](double entry) { return T(Real<T>(entry)); });
    });
    reflectors_.apply(result.row_range(1, n - 1));
    parallel_for(result.cols, moving, [&](Index j) { normalize(result.col_range(j, 1)); });
    return result;
}

template <class T> Matrix<T> HermitianEigen<T>::leading_vectors(Index count) const {
    return vectors(identity_order(count));
}

template <class T> Matrix<T> HermitianEigen<T>::products_with(Matrix<T> x) const {
    reflectors_.apply_adjoint(x.row_range(1, x.rows - 1));
    return product(x.adjoint(), converted<T>(tridiagonal_.vectors));
}

#define RNLA_INSTANTIATE(T) template class HermitianEigen<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
