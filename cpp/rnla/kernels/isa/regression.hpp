// The inner loops of a regression on some rows of a factor.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

template <class R> double regression_residuals(const Regression<R>& job) {
    constexpr int group = 4;
    constexpr Index fetched = 16;
    const auto [factor, length, indices, count] = job.rows;
    const R* const x = job.x;
    R* const gradient = job.gradient;
    double squares = 0;
    for (Index first = 0; first < count; first += group) {
        const R* row[group];
        RNLA_UNROLL for (int e = 0; e < group; ++e) {
            row[e] = factor + indices[std::min(first + e, count - 1)] * length;
            const R* later = factor + indices[std::min(first + e + fetched, count - 1)] * length;
            for (Index v = 0; v < length; v += strip_width<R>) __builtin_prefetch(later + v);
        }
        Vec<R> sums[group] = {};
        for (Index v = 0; v < length; v += width<R>) {
            RNLA_UNROLL for (int e = 0; e < group; ++e) sums[e] += load(row[e] + v) * load(x + v);
        }
        R rest[group] = {};
        RNLA_UNROLL for (int e = 0; e < group; ++e) if (first + e < count) {
            rest[e] = job.values[first + e] - sum_lanes<R>(sums[e]);
            job.residuals[first + e] = rest[e];
        }
        squares += (abs2(rest[0]) + abs2(rest[1])) + (abs2(rest[2]) + abs2(rest[3]));
        for (Index v = 0; gradient && v < length; v += width<R>) {
            Vec<R> term = rest[0] * load(row[0] + v);
            RNLA_UNROLL for (int e = 1; e < group; ++e) term += rest[e] * load(row[e] + v);
            store(gradient + v, load(gradient + v) + term);
        }
    }
    return squares;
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
