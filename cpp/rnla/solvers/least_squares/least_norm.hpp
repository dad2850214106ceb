// From solutions of least norm with the columns scaled, to those of least norm in the user's units.
#pragma once

#include "rnla/solvers/least_squares/r_factor.hpp"

namespace rnla {

template <class T> class LeastNorm {
  public:
    // For the null vectors of a verdict on the R factor as it is. The norm is that of y / units.
    LeastNorm(const InvertedRFactor<T>& r_factor, const RankVerdict<T>& verdict,
              const Weights& units, double entry_eps);

    // Moves each column along the null vectors. False if that would cost one most of its digits,
    // and it has been left.
    bool apply(View<T> y) const;

  private:
    Matrix<T> projected(ConstView<T> y) const;

    const InvertedRFactor<T>& r_factor_;
    ConstView<T> null_;
    double entry_eps_;
    Weights down_, up_;
    Matrix<T> basis_;  // of the null vectors in the user's units
};

}  // namespace rnla
