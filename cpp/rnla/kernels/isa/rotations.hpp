// Plane rotations.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

template <class T> void rotate_pair(T* x, T* y, Index length, T s, T t) {
    constexpr Index step = width<Real<T>> / parts<T>;
    const T minus_s = -conj(s), minus_t = -conj(t);
    Index i = 0;
    for (; i + step <= length; i += step) {
        const auto u = load(as_reals(x + i)), v = load(as_reals(y + i));
        store(as_reals(x + i), add_multiple(u, minus_s, add_multiple(v, t, u)));
        store(as_reals(y + i), add_multiple(v, s, add_multiple(u, minus_t, v)));
    }
    for (; i < length; ++i) {
        const T u = x[i], v = y[i];
        x[i] = u + times(minus_s, v + times(t, u));
        y[i] = v + times(s, u + times(minus_t, v));
    }
}

// The column that two successive rotations share stays in registers.
template <class R>
void apply_chains(R* strip, const std::vector<RotationChain>& chains, const R* angles) {
    for (const RotationChain chain : chains) {
        R* column = strip + chain.first * 4 * width<R>;
        Vec<R> carried[4];
        RNLA_UNROLL for (int v = 0; v < 4; ++v) carried[v] = load(column + v * width<R>);
        for (Index j = 0; j < chain.count; ++j, angles += 2, column += 4 * width<R>) {
            const R c = angles[0], s = angles[1];
            RNLA_UNROLL for (int v = 0; v < 4; ++v) {
                const Vec<R> next = load(column + (4 + v) * width<R>);
                store(column + v * width<R>, c * carried[v] + s * next);
                carried[v] = -s * carried[v] + c * next;
            }
        }
        RNLA_UNROLL for (int v = 0; v < 4; ++v) store(column + v * width<R>, carried[v]);
    }
}

}  // namespace rnla::RNLA_ISA
