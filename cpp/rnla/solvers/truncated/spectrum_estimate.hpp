// An estimate of the singular values, and the steps that block Lanczos would take on them.
#pragma once

#include "rnla/subspace/ritz.hpp"

namespace rnla {

class SpectrumEstimate {
  public:
    // From the sample. Without one, the squares are taken to fall as 1 / sqrt(rank).
    explicit SpectrumEstimate(const Profile& op);
    // From Ritz values with their counts.
    SpectrumEstimate(const RitzValues& ritz, Index dimension);
    // From the leading squares, and the sum of the others.
    SpectrumEstimate(const std::vector<double>& squares, double rest, Index dimension);

    // The value of this rank, counted from 1, over the first.
    double value(double rank) const { return std::sqrt(square_at(rank) / square_at(1)); }
    // The norm of the values after that rank, in the same unit.
    double norm_after(Index rank) const;
    // The least rank that holds this fraction of the squares.
    Index rank_for(double fraction) const;
    // To bring the kth residual to `tol` times its value, without restarts.
    double steps(Index k, Index width, double tol) const;
    // To show that what the first `locked` vectors leave has no value as large as the kth.
    double search_steps(Index k, Index locked, Index width) const;

  private:
    double leja_steps(Index k, Index locked, Index width, double tol) const;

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
    double decay_ = 0.5;
};

}  // namespace rnla
