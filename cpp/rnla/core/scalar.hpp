// The four scalar types, and arithmetic that reads the same for all of them.
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <type_traits>

// Expands MACRO once for each scalar type, or each in double precision, for explicit instantiation.
#define RNLA_FOR_EACH_SCALAR(MACRO) \
    MACRO(float) MACRO(double) MACRO(std::complex<float>) MACRO(std::complex<double>)
#define RNLA_FOR_EACH_DOUBLE(MACRO) MACRO(double) MACRO(std::complex<double>)

namespace rnla {

using Index = std::ptrdiff_t;

template <class T> using Real = decltype(std::real(T{}));
template <class T> constexpr bool is_complex = !std::is_same_v<T, Real<T>>;
// The type of the same kind in single precision, and in double.
template <class T> using Single = std::conditional_t<is_complex<T>, std::complex<float>, float>;
template <class T> using Double = std::conditional_t<is_complex<T>, std::complex<double>, double>;
// How many reals make one T.
template <class T> constexpr Index parts = is_complex<T> ? 2 : 1;
template <class T> constexpr Real<T> eps = std::numeric_limits<Real<T>>::epsilon();
// Below this, a number's rounding errors are no longer normal numbers.
template <class T> constexpr Real<T> safe_min = std::numeric_limits<Real<T>>::min() / eps<T>;

template <class T> T conj(T x) {
    if constexpr (is_complex<T>) return {x.real(), -x.imag()};
    else return x;
}

template <class T> Real<T> abs2(T x) {
    if constexpr (is_complex<T>) return x.real() * x.real() + x.imag() * x.imag();
    else return x * x;
}

template <class T> const Real<T>* as_reals(const T* x) {
    return reinterpret_cast<const Real<T>*>(x);
}
template <class T> Real<T>* as_reals(T* x) { return reinterpret_cast<Real<T>*>(x); }

constexpr double pi = 3.14159265358979323846;

constexpr double square(double x) { return x * x; }
constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index multiple) { return ceil_div(a, multiple) * multiple; }

// The binary exponent of a size, and 0 for 0.
inline int exponent_of(double size) { return size > 0 ? std::ilogb(size) : 0; }

}  // namespace rnla
