// A guess at the singular values, and the steps that block Lanczos would take on them.
#pragma once

#include "rnla/subspace/ritz.hpp"

namespace rnla {

class Outlook {
  public:
    // From the glimpse, or else the usual decay.
    explicit Outlook(const Profile& op);
    // From Ritz values with their counts.
    Outlook(const RitzValues& ritz, Index dimension);
    // The same down to the kth value, and then a wide gap.
    Outlook with_luck(Index k) const;

    // The value of this rank, counted from 1, over the first.
    double value(double rank) const { return std::sqrt(square_at(rank) / square_at(1)); }
    // The least rank that holds this share of the squares.
    Index rank_for(double share) const;
    // To bring the kth residual to `tol` times its value, without restarts.
    double steps(Index k, Index width, double tol) const;

  private:
    struct Knot {
        double rank, square;
    };

    // These two take the sum of the squares after the last knot.
    bool ends_steeply(double rest);
    void fit_decay(double rest);
    double square_at(double rank) const;
    double squares_after(double rank) const;

    double dimension_;
    std::vector<Knot> knots_;  // joined by power laws, the last of which has this exponent
    double decay_ = cost::forecast::usual_decay;
};

}  // namespace rnla
