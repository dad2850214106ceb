#include "rnla/factor/gram_rotation.hpp"

#include <optional>

#include "rnla/core/parallel.hpp"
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

template <class T> void add_rotation(View<T> x, ConstView<T> tangents) {
    const Index count = tangents.cols, rest = x.cols - count;
    const Index piece = even_piece(x.rows, 256, row_unit);
    parallel_ranges(x.rows, piece,
                    outer_work(ceil_div(x.rows, piece), product_flops<T>(x.rows, x.cols, count)), [&](Index first, Index height) {
                        const View<T> rows = x.row_range(first, height);
                        const Matrix<T> before = copy_of(rows);
                        multiply(before, tangents, rows.col_range(0, count), 1, 1);
                        subtract_product(before.col_range(0, count),
                                         tangents.row_range(count, rest).adjoint(),
                                         rows.col_range(count, rest));
                    });
}

}  // namespace

template <class T> RotatedColumns<T> rotate_by_gram(ConstView<T> a, double floor, Keep keep) {
    // The squares that one level settles, and those that it gives, beside its largest.
    const double reach = std::pow(eps<T>, 0.4), accurate = 1.0 / 16;
    RotatedColumns<T> result;
    for (Index first = 0, settled; first == 0 || first < result.x.cols; first += settled) {
        const ConstView<T> block =
            first == 0 ? a : result.x.col_range(first, result.x.cols - first);
        std::optional<HermitianEigen<T>> eigen(std::in_place, gram_matrix(block), block.cols);
        std::vector<double> squares = eigen->values();
        std::vector<Index> columns;
        const double top = squares[0];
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
        if (!(top > square(floor))) {
            fill(x, T(0));
            break;
        }
        if (first > 0) multiply_in_place(x, turn), multiply_in_place(v, turn);
        turn = {};
        for (settled = 1; settled < rest && squares[settled] >= reach * top;) ++settled;
        const Matrix<T> tangents = small_tangents<T>(x, settled, std::move(squares));
        for (const View<T>& part : {x, v}) add_rotation(part, tangents.col_range(0, settled));
    }
    return result;
}

#define RNLA_INSTANTIATE(T) template RotatedColumns<T> rotate_by_gram(ConstView<T>, double, Keep);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
