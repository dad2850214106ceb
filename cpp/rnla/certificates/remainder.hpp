// Tracks ‖A - A·V·Vᴴ‖_F² as the basis V grows.
//
// It is ‖A‖² - ‖A·V‖² until that cancels. Past that point, or where ‖A‖ is unknown, the residual
// itself is sampled with Gaussian probes. Their upper bound (Laurent and Massart 2000) narrows with
// the residual's effective rank, and fails with a probability of about 1e-5.
#pragma once

#include "rnla/subspace/subspace.hpp"

namespace rnla {

// The rounding error of the difference of squares.
double cancellation_of(const Profile& op);
// Whether the difference of squares is good enough all the way down to the tolerance.
bool difference_of_squares_suffices(const Profile& op, double tol);

class Remainder {
  public:
    // Follows the subspace, which has grown by a block.
    virtual void update() = 0;
    virtual double upper_bound() const = 0;
    virtual bool is_probing() const = 0;

    double estimate() const { return estimate_; }

  protected:
    ~Remainder() = default;
    double estimate_ = 0;
};

template <class T> class ProbedRemainder final : public Remainder {
  public:
    // On AᴴA the subspace does not show A·V, so each step probes afresh.
    ProbedRemainder(const Operator<T>& op, double tol, Form form, Subspace<T>& space,
                    Random& random);

    void update() override;
    double upper_bound() const override;
    bool is_probing() const override { return probes_.size() > 0; }

  private:
    const Operator<T>& op_;
    const Subspace<T>& space_;
    Random& random_;
    const bool sees_products_, needs_no_probes_;
    Matrix<T> probes_, residual_;
};

}  // namespace rnla
