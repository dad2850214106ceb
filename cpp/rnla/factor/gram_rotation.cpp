#include "rnla/factor/gram_rotation.hpp"

#include <optional>

#include "rnla/core/parallel.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The leading columns of the skew matrix K for which X·(I + K) has its first `count` columns
// orthogonal to all. Angles too large for I + K to be unitary are left out.
template <class T>
Matrix<T> small_tangents(ConstView<T> x, Index count, std::vector<double> squares) {
    const Index n = x.cols;
    Matrix<T> k = 3 * count > 2 * n ? gram_matrix(x) : product(x.adjoint(), x.col_range(0, count));
    if (k.row_stride != 1) k = copy_of<T>(k);
    for (Index j = 0; j < count; ++j) squares[j] = std::real(k(j, j));
    const double limit = eps<T> / double(n);
    parallel_ranges(count, 8, cost::move * double(n * count), [&](Index first, Index width) {
        for (Index j = first; j < first + width; ++j) {
            k(j, j) = T(0);
            for (Index i = j + 1; i < n; ++i) {
                const T tangent = k(i, j) / Real<T>(squares[j] - squares[i]);
                k(i, j) = abs2(tangent) < limit ? tangent : T(0);
                if (i < count) k(j, i) = -conj(k(i, j));
            }
        }
    });
    return k;
}

// Times 2^exponent, and without the entries whose products would be subnormal, and slow.
template <class T> Matrix<Single<T>> in_single(ConstView<T> columns, int exponent) {
    Matrix<Single<T>> result(columns.rows, columns.cols);
    const Real<T> factor = std::ldexp(Real<T>(1), exponent);
    parallel_for(columns.cols, cost::move * double(columns.size()), [&](Index j) {
        const Real<T>* in = as_reals(columns.address(0, j));
        std::transform(
            in, in + columns.rows * parts<T>, as_reals(result.address(0, j)),
            [=](Real<T> x) { return std::abs(x * factor) < 0x1p-60f ? 0 : float(x * factor); });
    });
    return result;
}

// X += X·K, for an X of about this norm. The change is so small that single precision will do.
template <class T> void add_rotation(View<T> x, double size, ConstView<T> tangents) {
    using S = Single<T>;
    const Index count = tangents.cols, rest = x.cols - count,
                piece = even_piece(x.rows, 256, row_unit);
    const int of_x = exponent_of(size), of_k = exponent_of(eps<T>) / 2;
    const Matrix<S> k = in_single<T>(tangents, -of_k);
    const Real<T> factor = std::ldexp(Real<T>(1), of_x + of_k);
    const auto rotate_rows = [&](Index first, Index height) {
        const View<T> rows = x.row_range(first, height);
        const Matrix<S> before = in_single<T>(rows, -of_x), change(height, x.cols);
        multiply<S>(before, k, change.col_range(0, count));
        multiply<S>(before.col_range(0, count), k.row_range(count, rest).adjoint(),
                    change.col_range(count, rest), -1);
        parallel_for(x.cols, cost::move * double(rows.size()), [&](Index j) {
            for (Index i = 0; i < height; ++i) rows(i, j) += factor * T(change(i, j));
        });
    };
    parallel_ranges(x.rows, piece,
                    outer_work(ceil_div(x.rows, piece), product_flops<S>(x.rows, x.cols, count)),
                    rotate_rows);
}

// What the products leave of a value of zero.
template <class T> double rounding_noise(ConstView<T> a) {
    const double shortest =
        std::min(least_positive(row_norms(a.transposed())),
                 least_positive(row_norms(a)) * std::sqrt(double(a.rows) / double(a.cols)));
    return 12 * eps<T> * shortest;
}

}  // namespace

template <class T> RotatedColumns<T> rotate_by_gram(ConstView<T> a, Keep keep) {
    // The squares that one level settles, and those that it gives, beside its largest.
    const double reach = std::pow(eps<T>, 0.4), accurate = 1.0 / 16;
    RotatedColumns<T> result;
    double largest_value = 0;
    for (Index first = 0, settled; first == 0 || first < result.x.cols; first += settled) {
        const ConstView<T> block =
            first == 0 ? a : result.x.col_range(first, result.x.cols - first);
        std::optional<HermitianEigen<T>> eigen(std::in_place, gram_matrix(block), block.cols);
        std::vector<double> squares = eigen->values();
        std::vector<Index> columns;
        const double top = squares[0], size = std::sqrt(std::max(top, 0.0));
        largest_value = std::max(largest_value, size);
        if (first > 0 && size <= 4 * eps<T> * largest_value && size <= rounding_noise(a)) {
            fill(result.x.col_range(first, block.cols), T(0));
            break;
        }
        const bool leaves_out =
            keep == Keep::rough_values && first == 0 && squares.back() > 4 * eps<T> * top;
        for (Index j = 0; j < block.cols; ++j)
            if (leaves_out && j + 1 < a.cols && squares[j] > accurate * top)
                result.known.push_back(std::sqrt(squares[j]));
            else columns.push_back(j);
        squares.erase(squares.begin(), squares.begin() + columns[0]);
        Matrix<T> turn = eigen->vectors(columns);
        eigen.reset();

        const Index rest = turn.cols;
        if (first == 0) {
            result.x = product(a, turn);
            result.v = keep == Keep::vectors ? std::move(turn) : Matrix<T>(0, rest);
        }
        const View<T> x = result.x.col_range(first, rest), v = result.v.col_range(first, rest);
        if (first > 0) multiply_in_place(x, turn), multiply_in_place(v, turn);
        turn = {};
        for (settled = 1; settled < rest && squares[settled] >= reach * top;) ++settled;
        const Matrix<T> tangents = small_tangents<T>(x, settled, std::move(squares));
        add_rotation(x, size, tangents.col_range(0, settled));
        add_rotation(v, 1, tangents.col_range(0, settled));
    }
    return result;
}

#define RNLA_INSTANTIATE(T) template RotatedColumns<T> rotate_by_gram(ConstView<T>, Keep);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
