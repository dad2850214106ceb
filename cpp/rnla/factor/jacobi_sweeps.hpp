// One-sided Jacobi sweeps over pairs of column blocks, in a fixed round-robin order.
//
// The rotations for a pair are worked out on its small Gram matrix and applied as one product.
// A sweep ends the iteration when it leaves every cosine at rounding level, however unequal the
// columns' lengths. Pairs whose squares would overflow or underflow are rotated column by column.
#pragma once

#include "rnla/core/view.hpp"

namespace rnla {

// Columns shorter than this have too few digits to be given a direction.
template <class T> double shortest_column(Index rows) {
    return 4 * std::sqrt(double(rows)) * double(std::numeric_limits<Real<T>>::min());
}

// Rotates the columns of `x` until they are orthogonal, and those of `v` alike. Both are
// column-major, and `v` may have no rows. False if the cap on sweeps was reached.
template <class T> bool orthogonalize_columns(View<T> x, View<T> v);

}  // namespace rnla
