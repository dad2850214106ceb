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

// The Ritz vectors nearest to a value that each stand for one true vector. They account for as many
// of the random ones.
struct Neighbours {
    Index count;
    bool equal;  // they have that very value
};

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

    void look(Cycle cycle);
    void restart() { earlier_.push_back(std::move(current_)); }

    // Whether a vector with this value could be missing only by at most this chance.
    bool rule_out(double value, Neighbours neighbours, double chance) const;

  private:
    // Bounds on the semi-axes of the ellipsoid in which its share must lie, from the longest.
    std::vector<double> rough_axes(double value, Index beside) const;
    std::vector<double> exact_axes(double value) const;
    double chance_within(const std::vector<double>& axes, Index beside) const;

    Index dimension_, vectors_ = 0;  // the random ones
    std::vector<Cycle> earlier_;
    Cycle current_;
};

}  // namespace rnla
