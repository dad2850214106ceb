// The type of a matrix's entries, as a value. They may be stored in one type and read in another.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

// The first four are the scalar types, which are computed in. The others are only ever stored.
enum class EntryType {
    float32,
    float64,
    complex64,
    complex128,
    float16,
    bfloat16,
    boolean,
    int8,
    uint8,
    int16,
    uint16,
    int32,
    uint32
};

inline Index size_of(EntryType type) {
    constexpr Index sizes[] = {4, 8, 8, 16, 2, 2, 1, 1, 1, 2, 2, 4, 4};
    return sizes[int(type)];
}

inline bool is_floating(EntryType type) { return type <= EntryType::bfloat16; }

// The one that such entries are computed in, unless a wider one is asked for.
inline EntryType scalar_type(EntryType type) {
    if (type <= EntryType::complex128) return type;
    return is_floating(type) ? EntryType::float32 : EntryType::float64;
}

template <class T>
constexpr EntryType entry_type = EntryType(2 * is_complex<T> + std::is_same_v<T, Double<T>>);

// Calls body(T{}) for the scalar type of `type`.
template <class Body> auto with_entry_type(EntryType type, const Body& body) {
    type = scalar_type(type);
    if (type == EntryType::float32) return body(float{});
    if (type == EntryType::float64) return body(double{});
    if (type == EntryType::complex64) return body(std::complex<float>{});
    return body(std::complex<double>{});
}

inline EntryType in_double(EntryType type) {
    return with_entry_type(type, [](auto zero) { return entry_type<Double<decltype(zero)>>; });
}

inline bool is_double(EntryType type) { return scalar_type(type) == in_double(type); }
inline bool is_real(EntryType type) { return in_double(type) == EntryType::float64; }

inline double eps_of(EntryType type) {
    return with_entry_type(type, [](auto zero) -> double { return eps<decltype(zero)>; });
}

inline double largest_of(EntryType type) {
    return is_double(type) ? std::numeric_limits<double>::max() : std::numeric_limits<float>::max();
}

// A complex number keeps its real part where T has no other.
template <class T, class From> T entry_as(From x) {
    if constexpr (is_complex<T>) return T(Real<T>(std::real(x)), Real<T>(std::imag(x)));
    else return T(std::real(x));
}

}  // namespace rnla
