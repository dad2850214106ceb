// Entries as they are stored: in any type, and perhaps with gaps. A kernel that cannot read them in
// place has them converted a tile at a time, as BLIS does when it packs.
#pragma once

#include <algorithm>
#include <cstdint>

#include "rnla/core/view.hpp"
#include "rnla/kernels/entry_type.hpp"

namespace rnla {

// An entry is missing if it is NaN, equals the mark, or is masked. It is then read as NaN.
struct StoredView {
    EntryType type = EntryType::float64;
    const void* values = nullptr;
    Index rows = 0, cols = 0;
    Index row_stride = 1, col_stride = 1;
    double mark = NAN;  // a number that the type holds
    ConstView<std::uint8_t> mask = {};

    template <class T> static StoredView of(ConstView<T> a) {
        return {entry_type<T>, a.data, a.rows, a.cols, a.row_stride, a.col_stride};
    }

    bool is_marked() const { return !std::isnan(mark) || mask.data; }
    // Whether they are integers of 8 bits or bools, with no gaps.
    bool holds_bytes() const { return size_of(type) == 1 && !is_marked(); }
    // Whether the entries can be read in place as T, which dense() needs.
    template <class T> bool holds() const { return type == entry_type<T> && !is_marked(); }
    template <class T> ConstView<T> dense() const {
        return {static_cast<const T*>(values), rows, cols, row_stride, col_stride};
    }

    bool row_major() const { return dense<char>().row_major(); }
    const void* address(Index i, Index j) const {
        return static_cast<const char*>(values) + (i * row_stride + j * col_stride) * size_of(type);
    }
    StoredView block(Index i, Index j, Index height, Index width) const {
        return {
            type,       address(i, j), height, width,
            row_stride, col_stride,    mark,   mask.data ? mask.block(i, j, height, width) : mask};
    }
    StoredView transposed() const {
        return {type, values, cols, rows, col_stride, row_stride, mark, mask.transposed()};
    }
    // An odd step seldom falls in with a period of the data.
    Index spacing(Index count) const { return (rows / std::min(count, rows) - 1) | 1; }
    // At most `count` rows, evenly spaced.
    StoredView spaced_rows(Index count) const {
        StoredView some = block(0, 0, std::min(count, rows), cols);
        some.row_stride *= spacing(count), some.mask.row_stride *= spacing(count);
        return some;
    }
};

// The matrix factor·A - shift in the type T, where `fill` stands for the gaps in factor·A. Those
// two have a number for each column, or for each row. Either may be absent.
template <class T> struct Converted {
    StoredView a = {};
    const T *shift = nullptr, *fill = nullptr;
    double factor = 1;  // a power of two
    bool by_row = false, conjugated = false;

    static Converted of(ConstView<T> view, const T* shifts = nullptr) {
        return {StoredView::of(view), shifts, nullptr, 1, false, view.conjugated};
    }

    // Whether it is view() less the shift.
    bool is_only_shifted() const { return a.holds<T>() && !fill && factor == 1; }
    bool is_plain() const { return is_only_shifted() && !shift; }
    ConstView<T> view() const { return conjugated ? a.dense<T>().conjugate() : a.dense<T>(); }

    Converted block(Index i, Index j, Index height, Index width) const {
        const auto part = [first = by_row ? i : j](const T* all) {
            return all ? all + first : all;
        };
        return {a.block(i, j, height, width), part(shift), part(fill), factor, by_row, conjugated};
    }
    Converted row_range(Index first, Index count) const { return block(first, 0, count, a.cols); }
    Converted transposed() const {
        return {a.transposed(), shift, fill, factor, !by_row, conjugated};
    }
    Converted adjoint() const {
        return {a.transposed(), shift, fill, factor, !by_row, is_complex<T> && !conjugated};
    }

    // Without the conjugation. `out` may be the entries themselves.
    void write(View<T> out) const;
    // The same in this thread's own memory, until its next call, and in the order of storage.
    ConstView<T> tile() const;
};

// Frobenius norm, safe from overflow and underflow. Throws NonFiniteInput or InputTooLarge.
template <class T> double norm(const Converted<T>& matrix);

}  // namespace rnla
