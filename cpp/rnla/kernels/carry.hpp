// Long sums of matrices, kept in two parts so that their errors do not grow with their length.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

// This bounds the rounding errors of a Gram matrix.
constexpr Index panels_between_carries = 16;

// Moves what it can of `recent` into `total`. What that rounds away stays behind (Kahan 1965).
template <class R> void carry(R* __restrict recent, R* __restrict total, Index length) {
    for (Index i = 0; i < length; ++i) {
        const R sum = total[i] + recent[i];
        recent[i] -= sum - total[i];
        total[i] = sum;
    }
}

// The same for one term at a time. Equal terms, as counts have, would otherwise all round one way.
template <class T> struct CarriedSum {
    T total{}, rest{};

    void add(T term) {
        const T recent = rest + term, sum = total + recent;
        rest = recent - (sum - total), total = sum;
    }
    T value() const { return total + rest; }
};

}  // namespace rnla
