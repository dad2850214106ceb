// Strided windows on memory that someone else owns. Strides count elements.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

template <class T> struct ConstView {
    const T* data = nullptr;
    Index rows = 0, cols = 0;
    Index row_stride = 1, col_stride = 1;
    bool conjugated = false;

    const T* address(Index i, Index j) const { return data + i * row_stride + j * col_stride; }
    T operator()(Index i, Index j) const {
        return conjugated ? conj(*address(i, j)) : *address(i, j);
    }

    Index size() const { return rows * cols; }
    // Whether the entries of a row are adjacent. A lone row or column counts along its length.
    bool row_major() const { return col_stride == 1 && (row_stride != 1 || rows == 1); }

    ConstView block(Index i, Index j, Index height, Index width) const {
        return {address(i, j), height, width, row_stride, col_stride, conjugated};
    }
    ConstView row_range(Index first, Index count) const { return block(first, 0, count, cols); }
    ConstView col_range(Index first, Index count) const { return block(0, first, rows, count); }
    ConstView transposed() const { return {data, cols, rows, col_stride, row_stride, conjugated}; }
    ConstView conjugate() const {
        return {data, rows, cols, row_stride, col_stride, is_complex<T> && !conjugated};
    }
    ConstView adjoint() const { return transposed().conjugate(); }
};

// A writable view. It is never conjugated: its adjoint is read-only.
template <class T> struct View : ConstView<T> {
    View() = default;
    View(T* first, Index height, Index width, Index down, Index across)
        : ConstView<T>{first, height, width, down, across, false} {}

    T* address(Index i, Index j) const { return const_cast<T*>(ConstView<T>::address(i, j)); }
    T& operator()(Index i, Index j) const { return *address(i, j); }

    View block(Index i, Index j, Index height, Index width) const {
        return {address(i, j), height, width, this->row_stride, this->col_stride};
    }
    View row_range(Index first, Index count) const { return block(first, 0, count, this->cols); }
    View col_range(Index first, Index count) const { return block(0, first, this->rows, count); }
    View transposed() const {
        return {address(0, 0), this->cols, this->rows, this->col_stride, this->row_stride};
    }
};

template <class T> View<T> column_view(T* data, Index length) {
    return {data, length, 1, 1, length};
}

}  // namespace rnla
