// The vector type of this build. Headers in this folder are included by its sources alone, and
// include nothing from outside it: see target_begin.hpp.
#pragma once

#define RNLA_INLINE inline __attribute__((always_inline))
#define RNLA_UNROLL _Pragma("GCC unroll 8")

namespace rnla::RNLA_ISA {

template <class R> struct VectorOf {
    typedef R Aligned __attribute__((vector_size(RNLA_VECTOR_BYTES)));
};
template <class R> using Vec = typename VectorOf<R>::Aligned;
template <class R> constexpr Index width = RNLA_VECTOR_BYTES / sizeof(R);

template <class R> RNLA_INLINE Vec<R> load(const R* from) {
    Vec<R> v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

template <class R> RNLA_INLINE void store(R* to, Vec<R> v) { __builtin_memcpy(to, &v, sizeof v); }

template <class S, Index Count> struct LanesOf {
    typedef S Type __attribute__((vector_size(Count * sizeof(S))));
};
template <class S, Index Count> using Lanes = typename LanesOf<S, Count>::Type;

// Compilers make one instruction of this, where __builtin_convertvector may get several.
template <class To, class S, std::size_t... I>
RNLA_INLINE Lanes<To, sizeof...(I)> load_lanes(const S* from, std::index_sequence<I...>) {
    return Lanes<To, sizeof...(I)>{To(from[I])...};
}

// A vector of R, from as many numbers of a type that is no wider.
template <class R, class S> RNLA_INLINE Vec<R> load_as(const S* from) {
    constexpr auto lanes = std::make_index_sequence<width<R>>();
    if constexpr (std::is_same_v<S, R>) return load(from);
    else if constexpr (sizeof(S) == 4) return load_lanes<R>(from, lanes);
    else return __builtin_convertvector(load_lanes<std::int32_t>(from, lanes), Vec<R>);
}

template <class R> RNLA_INLINE R sum_lanes(Vec<R> v) {
    RNLA_UNROLL for (Index half = width<R> / 2; half > 0; half /= 2) {
        RNLA_UNROLL for (Index i = 0; i < half; ++i) v[i] += v[i + half];
    }
    return v[0];
}

template <class R, std::size_t... I>
RNLA_INLINE Vec<R> times_i(Vec<R> v, std::index_sequence<I...>) {
#ifdef __clang__
    const Vec<R> swapped = __builtin_shufflevector(v, v, (I ^ 1)...);
#else
    const Vec<R> swapped = __builtin_shuffle(v, decltype(v < v){(I ^ 1)...});
#endif
    return swapped * Vec<R>{R(I % 2 ? 1 : -1)...};
}

// i·v, for interleaved complex numbers.
template <class R> RNLA_INLINE Vec<R> times_i(Vec<R> v) {
    return times_i<R>(v, std::make_index_sequence<width<R>>());
}

// y + a·x, for vectors that hold scalars of type T.
template <class T> RNLA_INLINE Vec<Real<T>> add_multiple(Vec<Real<T>> y, T a, Vec<Real<T>> x) {
    if constexpr (is_complex<T>) return y + a.real() * x + a.imag() * times_i<Real<T>>(x);
    else return y + a * x;
}

// a·b without std::complex's recovery from NaN, which is a library call.
template <class T> RNLA_INLINE T times(T a, T b) {
    if constexpr (is_complex<T>)
        return {a.real() * b.real() - a.imag() * b.imag(),
                a.real() * b.imag() + a.imag() * b.real()};
    else return a * b;
}

}  // namespace rnla::RNLA_ISA
