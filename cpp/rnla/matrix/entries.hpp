// A panel under a transform, or the adjoint of that, for the methods that read entries.
#pragma once

#include "rnla/matrix/transform.hpp"

namespace rnla {

// 2^exponent·(the filled and shifted entries) as the kernels read them, and the rows that this
// needs.
template <class T> struct Reading {
    Matrix<T> shift, fill;
    const Panel& panel;
    double factor;

    Reading(const Panel& entries, const Row& shifts, const Row& fills, int exponent = 0)
        : shift(row_as<T>(shifts, std::ldexp(1.0, exponent))),
          fill(row_as<T>(fills, std::ldexp(1.0, exponent))), panel(entries),
          factor(std::ldexp(1.0, exponent)) {}

    Converted<T> dense() const { return {panel, shift.data, fill.data, factor}; }
    // It has no shift.
    SparseRows<T> sparse() const { return panel.compressed<T>(fill.data, factor); }
};

struct Entries {
    Panel panel;
    Transform transform = {};
    bool is_adjoint = false;

    Index rows() const { return is_adjoint ? panel.cols : panel.rows; }
    Index cols() const { return is_adjoint ? panel.rows : panel.cols; }
    bool is_by_rows() const { return panel.is_by_rows() != is_adjoint; }
    Entries adjoint() const { return {panel, transform, !is_adjoint}; }

    // Copies the block with its corner at (row, col). T is no narrower than the stored type.
    template <class T> void write(Index row, Index col, View<T> out) const;
    template <class T> Matrix<T> to_matrix() const {
        Matrix<T> a(rows(), cols(), is_by_rows() ? Order::by_rows : Order::by_columns);
        write<T>(0, 0, a);
        return a;
    }

    // ‖this - left·right‖_F, a tile at a time.
    template <class T> double distance(ConstView<T> left, ConstView<T> right) const;
};

}  // namespace rnla
