// What a block Krylov space can have missed (after Hochstenbach 2013, who bounds the norm this way
// from a single vector).
//
// Let x be a right singular vector with the value s, and w its coordinates in the next block. The
// Lanczos relation fixes its coordinate on each Ritz vector, as residualᴴ·w / (s² - θ²), and so its
// share of the random start. As x has unit length, that bounds the share. A random block is
// unlikely to have so little of any one direction, so a small bound is evidence that x does not
// exist.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> class StartShares {
  public:
    // The Ritz pairs between two restarts. There is a column for each.
    struct Cycle {
        std::vector<double> values;
        // Their coordinates on the block that the last restart left, and then on random vectors.
        Matrix<T> entry;
        Matrix<T> exit;  // their residuals on AᴴA, as coordinates in the next block
    };

    explicit StartShares(Index dimension) : dimension_(dimension) {}

    void look(Cycle cycle) { current_ = std::move(cycle); }
    void restart() { earlier_.push_back(std::move(current_)); }

    // The chance that the start was so poor as to hide a vector with this value, beside `found`
    // others that have it too.
    double chance_of_missing(double value, Index found) const;

  private:
    std::vector<double> largest_shares(double value) const;

    Index dimension_;
    std::vector<Cycle> earlier_;
    Cycle current_;
};

}  // namespace rnla
