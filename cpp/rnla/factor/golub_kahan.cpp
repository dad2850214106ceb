#include "rnla/factor/golub_kahan.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/bidiagonal_qr.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> GolubKahan<T>::GolubKahan(View<T> a) : diagonal_(a.cols), upper_(a.cols) {
    if (const double size = norm(a); size > 0) exponent_ = std::ilogb(size);
    scale_by_power_of_two(a, -exponent_);
    std::vector<T> taus(a.cols);
    reduce(a, taus);

    const Index n = a.cols - 1;
    right_ = HouseholderQR<T>::from_reflectors(a.block(1, 0, n, n), taus);
}

// Each step makes one pass over the trailing columns. It applies the two reflectors of the step
// before, multiplies by this step's left vector, and already sums the product with the right
// vector, which is a multiple of the finished row but for one entry (Howell et al. 2008).
// Left vectors are dropped, and the right ones take their place.
template <class T> void GolubKahan<T>::reduce(View<T> a, std::vector<T>& taus) {
    const Index m = a.rows, n = a.cols;
    const Kernels<T>& kernel = kernels<T>();
    // The pending update is A -= [u x]·[y v]ᴴ.
    Matrix<T> ux = Matrix<T>::zeros(m, 2), yv = Matrix<T>::zeros(n, 2);
    constexpr Index most_slices = 8, group = 4;
    Matrix<T> sums(round_up(m, 16), most_slices);
    std::vector<T> row(n);
    for (Index i = 0; i < n; ++i) {
        const Index height = m - i, rest = n - i - 1;
        const ConstView<T> pending = ux.row_range(i, height);
        T* u = a.address(i, i);
        kernel.subtract_outer(a.block(i, i, height, 1), pending, yv.row_range(i, 1));
        const Reflector<T> left = make_reflector(u, height);
        diagonal_[i] = left.beta;
        if (rest == 0) break;

        const double work = 16.0 * double(height * rest * parts<T>);
        const Index slice = even_piece(
            rest,
            std::max(ceil_div(rest, most_slices), std::min(ceil_div(rest, 2), 65536 / height)),
            group);
        parallel_ranges(rest, slice, work, [&](Index offset, Index count) {
            T* sum = sums.address(0, offset / slice);
            std::fill_n(sum, height, T(0));
            for (Index c = i + 1 + offset, end = c + count; c < end; c += group) {
                const View<T> columns = a.block(i, c, height, std::min(group, end - c));
                kernel.subtract_outer(columns, pending, yv.row_range(c, columns.cols));
                kernel.dots(columns, u, yv.address(c, 0));
                for (Index j = c; j < c + columns.cols; ++j)
                    row[j] = conj(a(i, j)) - (yv(j, 0) *= left.tau);
                kernel.combine(columns, &row[c], sum);
            }
        });

        T* v = &row[i + 1];
        const T head = v[0];
        Reflector<T> right{T(0), 0};
        if (norm(column_view(v, rest)) > square(eps<T>)) right = make_reflector(v, rest);
        upper_[i] = right.beta;
        taus[i] = right.tau;

        // x = τ·(A - u yᴴ)·v, where A·v = (A·row - β·(first column)) / (head - β).
        T* x = ux.address(i, 1);
        std::fill_n(x, height, T(0));
        if (right.tau != T(0)) {
            const T factor = right.tau / (head - right.beta);
            const std::vector<T> factors(most_slices, factor);
            kernel.combine(sums.block(0, 0, height, ceil_div(rest, slice)), factors.data(), x);
            T overlap;
            kernel.dots(yv.block(i + 1, 0, rest, 1), v, &overlap);
            const T weights[] = {-right.tau * overlap, -factor * right.beta};
            kernel.combine(a.block(i, i, height, 2), weights, x);
        }
        std::copy_n(u, height, ux.address(i, 0));
        std::copy_n(v, rest, yv.address(i + 1, 1));
        std::copy_n(v, rest, a.address(i + 1, i));
    }
}

// Also sorts the columns of `rows` by descending value.
template <class T>
template <class R>
std::vector<double> GolubKahan<T>::rotate(View<R> rows) const {
    std::vector<double> values = diagonalize(diagonal_, upper_, eps<T>, rows);
    permute_columns(rows, descending_order(values));
    std::sort(values.rbegin(), values.rend());
    for (double& value : values) value = std::ldexp(value, exponent_);
    return values;
}

template <class T> typename GolubKahan<T>::Vectors GolubKahan<T>::products_with(Matrix<T> x) const {
    const Index n = x.rows, count = x.cols;
    right_.apply_adjoint(x.row_range(1, n - 1));
    Matrix<T> rows = copy_of(x.adjoint());
    const Index height = count * parts<T>;
    return {rotate(View<Real<T>>(as_reals(rows.address(0, 0)), height, n, 1, height)),
            std::move(rows)};
}

template <class T>
typename GolubKahan<T>::Vectors GolubKahan<T>::leading_columns(Index count) const {
    const Index n = Index(diagonal_.size());
    Matrix<T> vectors = Matrix<T>::identity(n, n);
    std::vector<double> values =
        rotate(View<Real<T>>(as_reals(vectors.address(0, 0)), n, n, parts<T>, n * parts<T>));
    if (count < n) vectors = copy_of(vectors.col_range(0, count));
    right_.apply(vectors.row_range(1, n - 1));
    for (Index j = 0; j < count; ++j) normalize(vectors.col_range(j, 1));
    return {std::move(values), std::move(vectors)};
}

#define RNLA_INSTANTIATE(T) template class GolubKahan<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
