// Copies, scalings and norms of views in any layout.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"
#include "rnla/core/parallel.hpp"

namespace rnla {

// A factor for each row, or for each column. None stands for ones.
using Weights = std::vector<double>;

template <class T> std::vector<Real<T>> rounded_weights(const Weights& weights) {
    return {weights.begin(), weights.end()};
}

template <class T> void copy(ConstView<T> from, View<T> to);
template <class T> void fill(View<T> a, T value);
template <class T> void scale(View<T> a, Real<T> factor);
template <class T> void scale_columns(View<T> a, const std::vector<T>& factors);
// Row i by weights[first + i]. A weight of zero gives zeros, even where the row has overflowed.
template <class T> void scale_rows(View<T> a, const Weights& weights, Index first = 0);
// By 2^exponent, which need not be representable.
template <class T> void scale_by_power_of_two(View<T> a, int exponent);

// to = from - offset, where `offset` may have a stride of zero.
template <class T> void subtract(ConstView<T> from, ConstView<T> offset, View<T> to);

template <class T> bool all_finite(ConstView<T> a);
// Throws NonFiniteInput.
template <class T> void require_finite(ConstView<T> a);

// The largest |real or imaginary part| in each column.
template <class T> std::vector<double> column_sizes(ConstView<T> a);

// Σ |factor·a|², which may overflow or underflow.
template <class T> double sum_squares(ConstView<T> a, Real<T> factor = 1);

// Whether it did neither.
template <class T> bool squares_in_range(double sum, Index entries) {
    return sum <= std::numeric_limits<Real<T>>::max() &&
           sum > double(std::numeric_limits<Real<T>>::min()) * double(entries);
}

// Frobenius norm, safe from overflow and underflow. Throws NonFiniteInput or InputTooLarge.
template <class T> double norm(ConstView<T> a);

// Divides by the norm, which it returns. A zero view stays zero.
template <class T> double normalize(View<T> a);

template <class T> Matrix<T> copy_of(ConstView<T> a, Order order = Order::by_columns) {
    Matrix<T> result(a.rows, a.cols, order);
    copy(a, result);
    return result;
}

// A copy in another scalar type, and in the same order.
template <class T, class From> Matrix<T> converted(ConstView<From> a) {
    const bool by_rows = a.row_major();
    Matrix<T> result(a.rows, a.cols, by_rows ? Order::by_rows : Order::by_columns);
    if (by_rows) a = a.transposed();
    const double work = cost::move * double(a.size());
    parallel_ranges(a.cols, shared_piece(a.cols, a.cols, work), work,
                    [&](Index first, Index count) {
                        T* out = result.address(0, 0) + first * a.rows;
                        for (Index j = first; j < first + count; ++j)
                            if (a.row_stride == 1 && !a.conjugated)
                                out = std::transform(a.address(0, j), a.address(0, j) + a.rows, out,
                                                     [](From x) { return T(x); });
                            else
                                for (Index i = 0; i < a.rows; ++i) *out++ = T(a(i, j));
                    });
    return result;
}

template <class T> void add_to(View<T> sum, Matrix<T> term) {
    scale(term, Real<T>(-1));
    subtract<T>(sum, term, sum);
}

// The same, where `sum` may not exist yet.
template <class T> void add_or_take(Matrix<T> term, Matrix<T>& sum) {
    if (sum.data) add_to<T>(sum, std::move(term));
    else sum = std::move(term);
}

// By rows, and divided by its norm.
template <class T> Matrix<T> normalized_copy(ConstView<T> a) {
    Matrix<T> result = copy_of(a, Order::by_rows);
    normalize(result);
    return result;
}

template <class T>
Matrix<T> side_by_side(ConstView<T> left, ConstView<T> right, Order order = Order::by_columns) {
    Matrix<T> result(left.rows, left.cols + right.cols, order);
    if (left.cols > 0) copy(left, result.col_range(0, left.cols));
    if (right.cols > 0) copy(right, result.col_range(left.cols, right.cols));
    return result;
}

template <class T> Matrix<T> select_columns(ConstView<T> a, const std::vector<Index>& columns);

// Row or column i becomes the old one at order[i].
template <class T> void permute_columns(View<T> a, const std::vector<Index>& order);
template <class T> void permute_rows(View<T> a, const std::vector<Index>& order);

template <class T> void swap_columns(View<T> a, Index i, Index j);

// Of a matrix whose columns have these lengths, and are weighed. Throws InputTooLarge.
double norm_of(std::vector<double> lengths, const Weights& weights = {});

inline double largest(const std::vector<double>& sizes) {
    return *std::max_element(sizes.begin(), sizes.end());
}
// Infinite if there is none.
inline double least_positive(const std::vector<double>& sizes) {
    double least = HUGE_VAL;
    for (const double size : sizes)
        if (size > 0) least = std::min(least, size);
    return least;
}

std::vector<Index> identity_order(Index size);
std::vector<Index> inverse_order(const std::vector<Index>& order);
// Stable.
std::vector<Index> descending_order(const std::vector<double>& keys);

}  // namespace rnla
