// Tracks ‖A - A·V·Vᴴ‖_F² as the basis V grows.
//
// It is ‖A‖² - ‖A·V‖² until that cancels. Past that point, or where ‖A‖ is unknown, the residual
// itself is sampled with Gaussian probes. Their upper bound (Laurent and Massart 2000) narrows with
// the residual's effective rank, and fails with a probability of about 1e-5.
#pragma once

#include "rnla/subspace/subspace.hpp"

namespace rnla {

// Whether the difference of squares is good enough all the way down to the tolerance.
bool difference_of_squares_suffices(const Profile& op, double tol);

template <class T> class Remainder {
  public:
    // With one side, the subspace does not show A·V, so each step probes afresh.
    Remainder(const Operator<T>& op, double tol, Sides sides, Random& random);

    bool needs_no_probes() const { return needs_no_probes_; }
    bool is_probing() const { return probes_.size() > 0; }
    // The rounding error of the difference of squares.
    double cancellation() const { return cancellation_; }

    // Grows the subspace by a block, and follows it.
    void grow(Subspace<T>& space);

    double estimate() const { return estimate_; }
    double upper_bound() const;

  private:
    const Operator<T>& op_;
    Random& random_;
    const Sides sides_;
    const double cancellation_;
    const bool needs_no_probes_;
    double estimate_ = 0;
    Matrix<T> probes_, residual_;
};

}  // namespace rnla
