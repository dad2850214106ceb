// The solvers factor R^½·A·C^½ into Ũ·S·Ṽᴴ. Users get U = R^-½·Ũ and V = C^-½·Ṽ.
//
// That division would blow up the errors in a light row or column, and fail for one of no weight.
// Such a line gets its projection instead: its part of A·C·V/S, or of Aᴴ·R·U/S.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

// Throws std::invalid_argument if it is not Hermitian, or if a short search finds it indefinite.
void require_positive_definite(const Mass& mass);

// It also gives a column with no entry its zeros. Long vectors that have stayed on a cluster are
// left for their holder to divide, and so may have no light lines.
template <class T> void undo_weights(Source& a, Approximation<T>& result, Random& random);

}  // namespace rnla
