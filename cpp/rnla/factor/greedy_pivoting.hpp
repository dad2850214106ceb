// Householder QR that always pivots on the largest remaining column (Businger and Golub 1965).
//
// LAPACK's geqp3 reads the whole trailing matrix at every step, to downdate every norm. But a
// stale norm is an upper bound, so here a column is only read when that bound beats the best
// exact norm so far. The pivots are the same. Norms are recomputed after each panel, and a panel
// ends early when its winner's downdated norm has cancelled.
#pragma once

#include "rnla/factor/householder.hpp"

namespace rnla {

// When to stop: after `columns`, or before a diagonal entry at or under `relative`·|R[0, 0]|.
struct PivotLimit {
    Index columns;
    double relative = -1;  // negative: never
};

// Factors `qr`, which is fresh, permuting the columns of its storage. Returns their order.
template <class T> std::vector<Index> factor_greedy(HouseholderQR<T>& qr, PivotLimit limit);

}  // namespace rnla
