// The type of a matrix's entries, as a value. They may be stored in one type and read in another.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

enum class EntryType { float32, float64, complex64, complex128 };

template <class T>
constexpr EntryType entry_type = EntryType(2 * is_complex<T> + std::is_same_v<T, Double<T>>);

// Calls body(T{}) for the scalar type that `type` names.
template <class Body> auto with_entry_type(EntryType type, const Body& body) {
    if (type == EntryType::float32) return body(float{});
    if (type == EntryType::float64) return body(double{});
    if (type == EntryType::complex64) return body(std::complex<float>{});
    return body(std::complex<double>{});
}

inline EntryType in_double(EntryType type) {
    return with_entry_type(type, [](auto zero) { return entry_type<Double<decltype(zero)>>; });
}

inline double eps_of(EntryType type) {
    return with_entry_type(type, [](auto zero) -> double { return eps<decltype(zero)>; });
}

inline double largest_of(EntryType type) {
    return type == in_double(type) ? std::numeric_limits<double>::max()
                                   : std::numeric_limits<float>::max();
}

// A complex number keeps its real part where T has no other.
template <class T, class From> T entry_as(From x) {
    if constexpr (is_complex<T>) return T(Real<T>(std::real(x)), Real<T>(std::imag(x)));
    else return T(std::real(x));
}

}  // namespace rnla
