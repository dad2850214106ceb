// The two factorisations that choose columns. Entries in single precision are factored in double
// if rounding errors would otherwise reach the cut.
#pragma once

#include "rnla/factor/interpolative.hpp"

namespace rnla {

// A[:, order] ≈ q·r
template <class T> struct PivotedFactors {
    Matrix<T> q, r;
    std::vector<Index> order;
};

// Pivots are greedy, or with `random` taken from a sketch.
template <class T> PivotedFactors<T> pivoted_qr(ConstView<T> a, PivotLimit limit, Random* random);

template <class T>
Interpolation<T> interpolative_decomposition(ConstView<T> a, PivotLimit limit, Random& random);

}  // namespace rnla
