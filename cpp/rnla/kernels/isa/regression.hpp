// The inner loops of a regression on some rows of a factor.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// With a count of vectors for a row, x and the gradient stay in registers. 0 serves for any length.
template <int Vectors, class R> double residuals_of_rows(const Regression<R>& job) {
    constexpr Index fetched = 24;
    const auto [factor, given_length, indices, count] = job.rows;
    const Index vectors = Vectors ? Vectors : given_length / width<R>, length = vectors * width<R>;
    const R *const x = job.x, *const values = job.values;
    R *const gradient = job.gradient, *const residuals = job.residuals;
    Vec<R> sums[Vectors ? Vectors : 1] = {};
    R squares = 0;
    for (Index p = 0; p < count; ++p) {
        const R* later = factor + indices[std::min(p + fetched, job.reach - 1)] * length;
        RNLA_UNROLL for (Index v = 0; v < length; v += strip_width<R>)
            __builtin_prefetch(later + v);
        const R* row = factor + indices[p] * length;
        Vec<R> fit = load(row) * load(x);
        RNLA_UNROLL for (Index v = 1; v < vectors; ++v) fit +=
            load(row + v * width<R>) * load(x + v * width<R>);
        const R rest = residuals[p] = values[p] - sum_lanes<R>(fit);
        squares += rest * rest;
        if (!gradient) continue;
        RNLA_UNROLL for (Index v = 0; v < vectors; ++v) {
            R* const own = gradient + v * width<R>;
            if constexpr (Vectors > 0) sums[v] += rest * load(row + v * width<R>);
            else store(own, load(own) + rest * load(row + v * width<R>));
        }
    }
    for (Index v = 0; gradient && v < Vectors; ++v)
        store(gradient + v * width<R>, load(gradient + v * width<R>) + sums[v]);
    return squares;
}

template <int Vectors = 6, class R> double regression_residuals(const Regression<R>& job) {
    if constexpr (Vectors > 0)
        if (job.rows.length != Vectors * width<R>) return regression_residuals<Vectors - 1>(job);
    return residuals_of_rows<Vectors>(job);
}

template <class R> void gather_strips(const ChosenRows<R>& rows, R* strips, Index strip_stride) {
    constexpr Index line = strip_width<R>;
    const auto [factor, length, indices, count] = rows;
    for (Index p = 0; p < count; ++p) {
        const R* in = factor + indices[p] * length;
        R* out = strips + p * line;
        Index v = 0;
        for (; v + line <= length; v += line, out += strip_stride) {
            RNLA_UNROLL for (Index i = 0; i < line; i += width<R>) store(out + i, load(in + v + i));
        }
        for (; v < length; v += width<R>, out += width<R>) store(out, load(in + v));
    }
}

// Gaussian elimination, a row at a time. The diagonal is replaced by its reciprocals.
template <class R> void solve_augmented(R* a, Index stride, Index order, R* x) {
    for (Index j = 0; j < order; ++j) {
        R* const row = a + j * stride;
        for (Index p = 0; p < j; ++p) x[p] = a[p * stride + j] * a[p * stride + p];
        for (Index v = j - j % width<R>; v <= order; v += width<R>) {
            Vec<R> even = load(row + v), odd{};
            Index p = 0;
            for (; p + 1 < j; p += 2) {
                even -= x[p] * load(a + p * stride + v);
                odd -= x[p + 1] * load(a + (p + 1) * stride + v);
            }
            if (p < j) odd -= x[p] * load(a + p * stride + v);
            store(row + v, even + odd);
        }
        row[j] = row[j] > safe_min<R> ? 1 / row[j] : 0;
    }
    for (Index j = 0; j < order; ++j) x[j] = a[j * stride + order];
    for (Index j = order - 1; j >= 0; --j) {
        const R solved = x[j] *= a[j * stride + j];
        for (Index p = 0; p < j; ++p) x[p] -= a[p * stride + j] * solved;
    }
}

}  // namespace rnla::RNLA_ISA
