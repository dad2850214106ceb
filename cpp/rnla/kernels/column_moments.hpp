// The means of a matrix's columns, and their lengths about those.
#pragma once

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/stored.hpp"

namespace rnla {

// Which entries count, and how much.
struct Counting {
    Weights weights = {};     // of the rows' squares. The largest is near 1
    bool skips_gaps = false;  // otherwise a gap is an error
};

template <class T> struct ColumnMoments {
    Matrix<T> mean;                   // 1 × n
    std::vector<Double<T>> mean_low;  // what its rounding left out
    std::vector<double> lengths;      // about the true means
    std::vector<double> known;        // the weight of the entries that have counted

    explicit ColumnMoments(Index cols)
        : mean(1, cols, Order::by_rows), mean_low(cols), lengths(cols), known(cols) {}

    // From the sum and squares of unit·column - shift, over entries of this weight in all. Says
    // whether a shift by the new mean would do better.
    bool set(Index j, double unit, Double<T> shift, Double<T> sum, double squares, double weight);
};

// Of a matrix with no shift. One pass, unless a sample's means mislead. Throws NonFiniteInput.
template <class T>
ColumnMoments<T> column_moments(const Converted<T>& a, const Counting& counting = {});

constexpr Index rows_for_rough_means = 256;

// Those of so many rows, and exact for a constant column. They are not finite if the entries are
// not, or if their sums overflow.
template <class T>
Matrix<T> rough_means(const Converted<T>& a, Index rows, const Counting& counting = {});

}  // namespace rnla
