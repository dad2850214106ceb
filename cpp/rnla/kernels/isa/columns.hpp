// Vector and matrix-vector loops on contiguous columns.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// Long sums are gathered in double after this many vectors, which bounds their rounding errors.
constexpr Index vectors_per_partial_sum = 128;

template <int Cols, class T>
RNLA_INLINE void dot_group(const T* a, Index stride, Index rows, const T* x, T* y) {
    using R = Real<T>;
    constexpr Index step = width<R> / parts<T>;
    // Complex columns have two sums each already; real ones get them by unrolling.
    constexpr Index advance = is_complex<T> ? step : 2 * step;
    double real[Cols] = {}, imag[Cols] = {};
    Index i = 0;
    while (i + advance <= rows) {
        Vec<R> first[Cols] = {}, second[Cols] = {};
        const Index last = std::min(rows, i + vectors_per_partial_sum * advance) - advance;
        for (; i <= last; i += advance) {
            const Vec<R> x1 = load(as_reals(x + i));
            const Vec<R> x2 = is_complex<T> ? times_i<R>(x1) : load(as_reals(x + i + step));
            RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
                first[j] += load(as_reals(a + j * stride + i)) * x1;
                second[j] += load(as_reals(a + j * stride + i + advance - step)) * x2;
            }
        }
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
            real[j] += sum_lanes<R>(is_complex<T> ? first[j] : first[j] + second[j]);
            if constexpr (is_complex<T>) imag[j] -= sum_lanes<R>(second[j]);
        }
    }
    T rest[Cols] = {};
    for (; i < rows; ++i) {
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) rest[j] += times(conj(a[j * stride + i]), x[i]);
    }
    RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
        if constexpr (is_complex<T>) y[j] = rest[j] + T(R(real[j]), R(imag[j]));
        else y[j] = rest[j] + R(real[j]);
    }
}

template <class T> void column_dots(ConstView<T> a, const T* x, T* y) {
    Index j = 0;
    for (; j + 4 <= a.cols; j += 4) dot_group<4>(a.address(0, j), a.col_stride, a.rows, x, y + j);
    for (; j < a.cols; ++j) dot_group<1>(a.address(0, j), a.col_stride, a.rows, x, y + j);
}

// y += Σ x[j]·(column j)
template <int Cols, class T>
RNLA_INLINE void combine_group(const T* a, Index stride, Index rows, const T* x, T* y) {
    constexpr Index step = width<Real<T>> / parts<T>;
    T factor[Cols];
    RNLA_UNROLL for (int j = 0; j < Cols; ++j) factor[j] = x[j];
    Index i = 0;
    for (; i + step <= rows; i += step) {
        auto sum = load(as_reals(y + i));
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) sum =
            add_multiple(sum, factor[j], load(as_reals(a + j * stride + i)));
        store(as_reals(y + i), sum);
    }
    for (; i < rows; ++i) {
        T sum = y[i];
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) sum += times(factor[j], a[j * stride + i]);
        y[i] = sum;
    }
}

template <class T> void combine_columns(ConstView<T> a, const T* x, T* y) {
    Index j = 0;
    for (; j + 4 <= a.cols; j += 4)
        combine_group<4>(a.address(0, j), a.col_stride, a.rows, x + j, y);
    for (; j < a.cols; ++j) combine_group<1>(a.address(0, j), a.col_stride, a.rows, x + j, y);
}

// Complex columns have enough arithmetic to hide a second reading, from cache.
template <class T>
void combine_and_dot_columns(ConstView<T> a, const T* x, T* y, const T* w, T* z) {
    constexpr int group = 4;
    for (Index j = 0; j < a.cols; j += group) {
        const ConstView<T> part = a.col_range(j, std::min<Index>(group, a.cols - j));
        if (is_complex<T> || part.cols < group) {
            combine_columns(part, x + j, y);
            column_dots(part, w, z + j);
        } else if constexpr (!is_complex<T>) {
            const T factor[group] = {x[j], x[j + 1], x[j + 2], x[j + 3]}, *first = part.data;
            const Index rows = a.rows, stride = a.col_stride;
            Vec<T> dots[group] = {};
            Index i = 0;
            for (; i + width<T> <= rows; i += width<T>) {
                Vec<T> sum = load(y + i);
                const Vec<T> other = load(w + i);
                RNLA_UNROLL for (int c = 0; c < group; ++c) {
                    __builtin_prefetch(first + c * stride + i + 512 / sizeof(T));
                    const Vec<T> entries = load(first + c * stride + i);
                    sum += factor[c] * entries, dots[c] += entries * other;
                }
                store(y + i, sum);
            }
            T totals[group];
            RNLA_UNROLL for (int c = 0; c < group; ++c) totals[c] = sum_lanes<T>(dots[c]);
            for (Index rest = (rows - i) % width<T>; rest > 0; --rest, ++i) {
                RNLA_UNROLL for (int c = 0; c < group; ++c) {
                    y[i] += factor[c] * first[c * stride + i];
                    totals[c] += first[c * stride + i] * w[i];
                }
            }
            std::copy_n(totals, group, z + j);
        }
    }
}

template <int Cols, int Rank, class T>
RNLA_INLINE void subtract_outer_group(const View<T>& a, Index first, const ConstView<T>& x,
                                      const ConstView<T>& y) {
    using R = Real<T>;
    constexpr Index step = width<R> / parts<T>;
    T* const columns = a.address(0, first);
    const T* const left = x.data;
    const Index rows = a.rows, stride = a.col_stride, left_stride = x.col_stride;
    T factor[Cols][Rank];
    RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
        RNLA_UNROLL for (int r = 0; r < Rank; ++r) factor[j][r] = -conj(*y.address(first + j, r));
    }
    Index i = 0;
    for (; i + step <= rows; i += step) {
        Vec<R> entries[Rank];
        RNLA_UNROLL for (int r = 0; r < Rank; ++r) entries[r] =
            load(as_reals(left + r * left_stride + i));
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
            Vec<R> sum = load(as_reals(columns + j * stride + i));
            RNLA_UNROLL for (int r = 0; r < Rank; ++r) sum =
                add_multiple(sum, factor[j][r], entries[r]);
            store(as_reals(columns + j * stride + i), sum);
        }
    }
    for (; i < rows; ++i) {
        RNLA_UNROLL for (int j = 0; j < Cols; ++j) {
            RNLA_UNROLL for (int r = 0; r < Rank; ++r) columns[j * stride + i] +=
                times(factor[j][r], left[r * left_stride + i]);
        }
    }
}

template <int Rank, class T>
void subtract_outer_product(View<T> a, ConstView<T> x, ConstView<T> y) {
    constexpr int group = 4 / parts<T>;
    Index j = 0;
    for (; j + group <= a.cols; j += group) subtract_outer_group<group, Rank>(a, j, x, y);
    for (; j < a.cols; ++j) subtract_outer_group<1, Rank>(a, j, x, y);
}

template <class R> double scaled_sum_squares(const R* x, Index length, R factor) {
    constexpr Index advance = 4 * width<R>;
    double total = 0;
    Index i = 0;
    while (i + advance <= length) {
        Vec<R> sums[4] = {};
        const Index last = std::min(length, i + vectors_per_partial_sum * width<R>) - advance;
        for (; i <= last; i += advance) {
            RNLA_UNROLL for (int v = 0; v < 4; ++v) {
                const Vec<R> scaled = factor * load(x + i + v * width<R>);
                sums[v] += scaled * scaled;
            }
        }
        total += sum_lanes<R>((sums[0] + sums[1]) + (sums[2] + sums[3]));
    }
    Vec<R> sum{};
    for (; i + width<R> <= length; i += width<R>) {
        const Vec<R> scaled = factor * load(x + i);
        sum += scaled * scaled;
    }
    R rest = sum_lanes<R>(sum);
    for (; i < length; ++i) rest += (factor * x[i]) * (factor * x[i]);
    return total + rest;
}

template <class R> void scale_reals(const R* x, R* y, Index length, R factor) {
    Index i = 0;
    for (; i + width<R> <= length; i += width<R>) store(y + i, factor * load(x + i));
    for (; i < length; ++i) y[i] = factor * x[i];
}

}  // namespace rnla::RNLA_ISA
