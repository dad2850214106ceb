// Householder QR that takes each panel's pivots from a small sketch of the trailing matrix, and
// downdates the sketch instead of drawing it again (HQRRP: Martinsson, Quintana-Ortí, Heavner and
// van de Geijn 2017). Unlike there, a panel is not pivoted again within itself.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/factor/greedy_pivoting.hpp"

namespace rnla {

// Sketch rows beyond the number of pivots taken from them.
constexpr Index pivot_oversampling = 10;

// As factor_greedy, except that it stops at the end of the panel that reaches the tolerance.
template <class T>
std::vector<Index> factor_randomized(HouseholderQR<T>& qr, PivotLimit limit, Random& random);

}  // namespace rnla
