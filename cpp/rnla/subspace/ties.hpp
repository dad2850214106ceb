// Ritz values that are equal to rounding have arbitrary vectors. A copy that has only just appeared
// then lends its residual to all those that had settled, and further copies keep appearing. But the
// residuals together have only the rank of a block, so a rotation can leave them all to the last.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> class Ties {
  public:
    Ties() = default;
    // For descending singular values, with the coordinates of each one's residual as a column.
    Ties(const std::vector<double>& values, ConstView<T> residuals);

    // The least number of leading vectors, from `count`, that parts no tie.
    Index covering(Index count) const;
    // Of so many leading vectors.
    void rotate(View<T> vectors) const;

  private:
    struct Tie {
        Index first;
        Matrix<T> rotation;
    };
    std::vector<Tie> ties_;
};

}  // namespace rnla
