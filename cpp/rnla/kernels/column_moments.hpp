// The means of a matrix's columns, and their lengths about those.
#pragma once

#include "rnla/kernels/elementwise.hpp"

namespace rnla {

template <class T> struct ColumnMoments {
    Index rows;
    Matrix<T> mean;                   // 1 × n
    std::vector<Double<T>> mean_low;  // what its rounding left out
    std::vector<double> lengths;      // about the true means

    ColumnMoments(Index height, Index cols)
        : rows(height), mean(1, cols, Order::by_rows), mean_low(cols), lengths(cols) {}

    // From the sum and squares of unit·column - shift. Says whether a shift by the new mean would
    // do better.
    bool set(Index j, double unit, Double<T> shift, Double<T> sum, double squares);
    // About a row of shifts, or about zero if it is empty.
    std::vector<double> lengths_about(ConstView<T> shift) const;
};

// One pass, unless a sample's means mislead. Throws NonFiniteInput.
template <class T> ColumnMoments<T> column_moments(ConstView<T> a);

// An odd step seldom falls in with a period of the data.
inline Index spacing(Index rows, Index count) { return (rows / std::min(count, rows) - 1) | 1; }

// At most `count` rows, evenly spaced.
template <class T> ConstView<T> spaced_rows(ConstView<T> a, Index count) {
    a.row_stride *= spacing(a.rows, count);
    a.rows = std::min(count, a.rows);
    return a;
}

constexpr Index rows_for_rough_means = 256;

// Exact for a constant column. They are not finite if the entries are not, or if their sums
// overflow.
template <class T> Matrix<T> rough_means(ConstView<T> a);

}  // namespace rnla
