// The interpolative decomposition A ≈ A[:, columns]·coefficients (Cheng, Gimbutas, Martinsson and
// Rokhlin 2005).
//
// Pivoted QR proposes the columns, on a sketch when A is large. The coefficients are then the least
// squares ones for A itself. While one exceeds 2, its two columns trade places; that at least
// doubles the volume that the chosen ones span, so it ends (Gu and Eisenstat 1996).
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/factor/greedy_pivoting.hpp"

namespace rnla {

template <class T> struct Interpolation {
    std::vector<Index> columns;
    Matrix<T> coefficients;
};

template <class T>
Interpolation<T> interpolate_columns(ConstView<T> a, PivotLimit limit, Random& random);

}  // namespace rnla
