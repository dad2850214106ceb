// Some rows and columns of a Hermitian panel.
#pragma once

#include "rnla/matrix/panel.hpp"

namespace rnla {

// It is quick for many rows and few columns, in either order of storage.
template <class T>
void write_hermitian_block(const Panel& a, const std::vector<Index>& rows,
                           const std::vector<Index>& columns, View<T> out) {
    // A row stands for its column where the rows are what lie together.
    const bool by_rows = a.is_by_rows();
    const Panel lines = by_rows ? a : transposed(a);
    const auto [least, most] = std::minmax_element(rows.begin(), rows.end());
    const Index first = *least, span = *most - first + 1;
    const Matrix<T> block(out.rows, out.cols);
    parallel_for(out.cols, cost::move * double(span * out.cols), [&](Index j) {
        const Matrix<T> line(1, span, Order::by_rows);
        lines.write<T>(columns[j], first, line);
        for (Index i = 0; i < out.rows; ++i) block(i, j) = line(0, rows[i] - first);
    });
    copy(by_rows ? block.conjugate() : ConstView<T>(block), out);
}

}  // namespace rnla
