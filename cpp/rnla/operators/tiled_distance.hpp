// ‖A - left·right‖_F, a tile of A at a time.
#pragma once

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

// load(i, j, tile) writes the entries of A from (i, j) on into a row-major tile.
template <class T, class Load>
double tiled_distance(ConstView<T> left, ConstView<T> right, Index height, Index width,
                      const Load& load) {
    const Index rows = left.rows, cols = right.cols, across = ceil_div(cols, width);
    Matrix<double> norms(ceil_div(rows, height) * across, 1);
    parallel_for(norms.rows, product_flops<T>(rows, left.cols + 16, cols), [&](Index task) {
        const Index i = task / across * height, j = task % across * width;
        const Matrix<T> tile(std::min(height, rows - i), std::min(width, cols - j), Order::by_rows);
        load(i, j, tile);
        if (left.cols > 0)
            subtract_product(left.row_range(i, tile.rows), right.col_range(j, tile.cols), tile);
        norms(task, 0) = norm(tile);
    });
    return norm(norms);
}

}  // namespace rnla
