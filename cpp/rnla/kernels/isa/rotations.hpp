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

// While it lives, results that underflow become zero. Many x86 CPUs are very slow on subnormals.
struct FlushToZero {
#ifdef __SSE__
    const unsigned saved = __builtin_ia32_stmxcsr();
    FlushToZero() { __builtin_ia32_ldmxcsr(saved | 0x8000); }
    ~FlushToZero() { __builtin_ia32_ldmxcsr(saved); }
#endif
};

// The column that two successive rotations share stays in registers.
template <class R> RNLA_INLINE void apply_chain(R* column, Index count, const R* angles) {
    Vec<R> carried[4];
    RNLA_UNROLL for (int v = 0; v < 4; ++v) carried[v] = load(column + v * width<R>);
    for (; count > 0; --count, angles += 2, column += 4 * width<R>) {
        const R c = angles[0], s = angles[1];
        RNLA_UNROLL for (int v = 0; v < 4; ++v) {
            const Vec<R> next = load(column + (4 + v) * width<R>);
            store(column + v * width<R>, c * carried[v] + s * next);
            carried[v] = -s * carried[v] + c * next;
        }
    }
    RNLA_UNROLL for (int v = 0; v < 4; ++v) store(column + v * width<R>, carried[v]);
}

// A group of chains crosses the strip together, each a column behind the one before, so that the
// window of columns that they work on stays in L1.
template <class R>
void apply_chains(R* strip, const std::vector<RotationChain>& chains, const R* angles) {
    // The rows are parts of unit vectors, whose far entries fade through the subnormal range.
    [[maybe_unused]] const FlushToZero flush;
    constexpr Index group = 24, window = 3072 / RNLA_VECTOR_BYTES;
    for (Index done = 0, total = Index(chains.size()); done < total; done += group) {
        const Index count = std::min(group, total - done);
        const R* own_angles[group];
        Index begin = chains[done].first, end = 0;
        for (Index t = 0; t < count; ++t) {
            const RotationChain chain = chains[done + t];
            own_angles[t] = std::exchange(angles, angles + 2 * chain.count);
            begin = std::min(begin, chain.first + t);
            end = std::max(end, chain.first + chain.count + t);
        }
        for (Index front = begin; front < end; front += window)
            for (Index t = 0; t < count; ++t) {
                const RotationChain chain = chains[done + t];
                const Index first = std::max(chain.first, front - t),
                            last = std::min(chain.first + chain.count, front + window - t);
                if (first < last)
                    apply_chain(strip + first * 4 * width<R>, last - first,
                                own_angles[t] + 2 * (first - chain.first));
            }
    }
}

}  // namespace rnla::RNLA_ISA
