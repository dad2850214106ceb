// What a block Krylov space can have missed (after Hochstenbach 2013, who bounds the norm this way
// from a single vector).
//
// Let x be a right singular vector with the value s, and w its coordinates in the next block. The
// Lanczos relation fixes its coordinate on each Ritz vector, as residualᴴ·w / (s² - θ²), and so its
// component along the random start. As x has unit length, that bounds the component. A random block
// is unlikely to have so little of any one direction, so a small bound is evidence that x does not
// exist. For the eigenvalues of a Hermitian matrix the same holds without the squares.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

// Successive Ritz vectors that each stand for one true vector. They account for as many of the
// random ones, which leaves fewer to show a further vector with a value near theirs.
struct Neighbours {
    Index first = 0, count = 0;
    bool among = false;  // that value may be anywhere among theirs, and not only at the one given
};

template <class T> class StartComponents {
  public:
    // The Ritz pairs between two restarts. There is a column for each.
    struct Cycle {
        std::vector<double> values;
        // Their coordinates on the block that the last restart left, and then on random vectors.
        Matrix<T> entry;
        Matrix<T> exit;       // their residuals on AᴴA, as coordinates in the next block
        bool squared = true;  // the recurrence has the squares of the values

        // The factor from a vector's coordinates in the next block to that on Ritz vector i.
        Real<T> pole(double value, Index i) const;
    };

    explicit StartComponents(Index dimension) : dimension_(dimension) {}

    void check(Cycle cycle);
    void restart() { earlier_.push_back(std::move(current_)); }

    // Whether a vector with this value could be missing only by at most this chance.
    bool rule_out(double value, Neighbours neighbours, double chance) const;

  private:
    // Bounds on its component: the whole, and the part that is orthogonal to those of the
    // neighbours.
    struct Bounds {
        double whole = HUGE_VAL, apart = HUGE_VAL;
    };

    Bounds rough_bounds(double value, Neighbours neighbours) const;
    Bounds exact_bounds(double value, Neighbours neighbours) const;
    Matrix<T> back_to_start(double value) const;
    double chance_within(Bounds bounds, Neighbours neighbours) const;

    Index dimension_, vectors_ = 0;  // the random ones
    std::vector<Cycle> earlier_;
    Cycle current_;
};

}  // namespace rnla
