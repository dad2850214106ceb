#include "rnla/certificates/column_residuals.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

double reciprocal_or_zero(double length) {
    return length > std::numeric_limits<double>::min() ? 1 / length : 0;
}

// Adjacent columns are read together.
template <class T>
void gather_columns(const Entries& a, Index top, const std::vector<Index>& columns, View<T> out) {
    for (Index first = 0, end = 1; first < out.cols; first = end++) {
        while (end < out.cols && columns[end] == columns[end - 1] + 1) ++end;
        a.write<T>(top, columns[first], out.col_range(first, end - first));
    }
}

}  // namespace

template <class T>
Matrix<T> residual_sums(const Entries& a, ConstView<T> basis, ConstView<T> image,
                        const Weights& weights, bool projects) {
    constexpr Index tile_width = 128, tile_height = 512;
    std::vector<Index> chosen;
    for (Index j = 0; j < a.cols(); ++j)
        if (weights[j] > 0) chosen.push_back(j);
    const Index m = a.rows(), count = Index(chosen.size()), rank = projects ? basis.cols : 0;
    Matrix<T> sums = Matrix<T>::zeros(a.cols(), 1 + rank, Order::by_rows);
    if (count == 0) return sums;

    const double work = product_flops<T>(m, basis.cols + rank + 16, count);
    parallel_ranges(count, even_piece(count, tile_width), work, [&](Index first, Index width) {
        const std::vector<Index> columns = slice(chosen, first, width);
        const Matrix<T> right = select_columns(image.adjoint(), columns),
                        own = Matrix<T>::zeros(width, 1 + rank),
                        storage(tile_height, width, Order::by_rows);
        for (Index top = 0; top < m; top += tile_height) {
            const View<T> tile = storage.row_range(0, std::min(tile_height, m - top));
            const ConstView<T> left = basis.row_range(top, tile.rows);
            gather_columns(a, top, columns, tile);
            subtract_product<T>(left, right, tile);
            for (Index i = 0; i < tile.rows; ++i)
                for (Index j = 0; j < width; ++j)
                    own(j, 0) += abs2(tile(i, j) *= weights[columns[j]]);
            if (projects) multiply<T>(tile.adjoint(), left, own.col_range(1, rank), 1, 1);
        }
        for (Index j = 0; j < width; ++j)
            copy<T>(own.row_range(j, 1), sums.row_range(columns[j], 1));
    });
    return sums;
}

template <class T>
std::vector<double> fractions_held(ConstView<T> rows, const std::vector<double>& lengths) {
    std::vector<double> fractions(rows.cols);
    for (Index j = 0; j < rows.cols; ++j) {
        const double weight = reciprocal_or_zero(lengths[j]);
        for (Index i = 0; i < rows.rows; ++i) fractions[j] += abs2(rows(i, j) * weight);
    }
    return fractions;
}

template <class T>
std::vector<double> residual_lengths(ConstView<T> image, const std::vector<double>& lengths,
                                     const std::vector<double>& cancelled,
                                     const std::function<Matrix<T>(const Weights&)>& measure) {
    // Relative to the squares that were subtracted: a smaller difference has under six digits.
    constexpr double least_difference = 1e-9;
    const Index n = image.rows;
    std::vector<double> left = fractions_held(image.transposed(), lengths);
    Weights weights(n);
    for (Index j = 0; j < n; ++j) {
        const double weight = reciprocal_or_zero(lengths[j]);
        left[j] = 1 - left[j];
        if (left[j] < least_difference * (1 + (cancelled.empty() ? 0 : cancelled[j] * weight)))
            weights[j] = weight;
    }
    const Matrix<T> sums = least_positive(weights) < HUGE_VAL ? measure(weights) : Matrix<T>();
    for (Index j = 0; j < n; ++j) {
        // The image's errors have stayed in the residuals, along the basis.
        if (weights[j] > 0)
            left[j] = std::real(sums(j, 0)) - sum_squares<T>(sums.block(j, 1, 1, image.cols));
        left[j] = lengths[j] * std::sqrt(std::max(left[j], 0.0));
    }
    return left;
}

#define RNLA_INSTANTIATE(T)                                                                      \
    template Matrix<T> residual_sums(const Entries&, ConstView<T>, ConstView<T>, const Weights&, \
                                     bool);                                                      \
    template std::vector<double> fractions_held(ConstView<T>, const std::vector<double>&);       \
    template std::vector<double> residual_lengths(                                               \
        ConstView<T>, const std::vector<double>&, const std::vector<double>&,                    \
        const std::function<Matrix<T>(const Weights&)>&);
RNLA_INSTANTIATE(double)
RNLA_INSTANTIATE(std::complex<double>)

}  // namespace rnla
