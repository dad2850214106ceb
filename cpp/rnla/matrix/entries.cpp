#include "rnla/matrix/entries.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> void Entries::write(Index row, Index col, View<T> out) const {
    if (is_adjoint) std::swap(row, col), out = out.transposed();
    const Reading<T> reading(panel, slice(transform.shift, col, out.cols),
                             slice(transform.fill, col, out.cols));
    Converted<T> block = reading.dense();
    if (panel.is_sparse()) panel.write(row, col, out);
    block.a =
        panel.is_sparse() ? StoredView::of<T>(out) : panel.block(row, col, out.rows, out.cols);
    block.write(out);
    if (!transform.deferred.empty())
        subtract<T>(out, repeated<T>(row_as<T>(slice(transform.deferred, col, out.cols)), out.rows),
                    out);
    scale_rows(out, transform.row_weights, row);
    scale_rows(out.transposed(), transform.weights, col);
    scale_by_power_of_two(out, transform.exponent);
    if (is_complex<T> && is_adjoint) copy(out.conjugate(), out);
}

template <class T> double Entries::distance(ConstView<T> left, ConstView<T> right) const {
    // Tiles run along the rows or columns that are stored together, and take sparse ones whole.
    const bool flip = !is_by_rows();
    if (flip) std::tie(left, right) = std::pair(right.transposed(), left.transposed());
    const Index m = left.rows, n = right.cols;
    const Index width = panel.is_sparse() ? n : std::min<Index>(n, left.cols > 0 ? 128 : 4096),
                height = std::clamp<Index>((panel.is_sparse() ? 262144 : 32768) / width, 1, 256),
                across = ceil_div(n, width);
    Matrix<double> norms(ceil_div(m, height) * across, 1);
    parallel_for(norms.rows, product_flops<T>(m, left.cols + 16, n), [&](Index task) {
        const Index i = task / across * height, j = task % across * width;
        const Matrix<T> tile(std::min(height, m - i), std::min(width, n - j), Order::by_rows);
        flip ? write(j, i, tile.transposed()) : write<T>(i, j, tile);
        if (left.cols > 0)
            subtract_product(left.row_range(i, tile.rows), right.col_range(j, tile.cols), tile);
        norms(task, 0) = norm(tile);
    });
    return norm(norms);
}

#define RNLA_INSTANTIATE(T)                                    \
    template void Entries::write(Index, Index, View<T>) const; \
    template double Entries::distance(ConstView<T>, ConstView<T>) const;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
