// What error a subspace has reached, and at what rank. All energies are squared Frobenius norms.
#pragma once

#include "rnla/solvers/fixed_precision/remainder.hpp"

namespace rnla {

// What a look at the Ritz values says.
struct Verdict {
    Index rank;          // the least that surely meets the tolerance, or all there are
    Index hoped_rank;    // the least that might, with a larger subspace
    bool met, hopeful;   // whether those two do meet it
    double upper_bound;  // on the energy outside the subspace
};

// It follows `space` and `remainder` as they grow.
template <class T> class SketchCertificate {
  public:
    SketchCertificate(const Operator<T>& op, double tol, const Subspace<T>& space,
                      const Remainder<T>& remainder)
        : op_(op), tol_(tol), space_(space), remainder_(remainder) {}

    // The energy that may be left out.
    double budget() const;
    // The estimated error of the whole subspace.
    double error() const { return relative(remainder_.estimate()); }
    // Whether rounding errors use up the tolerance, and nothing above them is left to find.
    bool is_at_rounding_level() const;

    Verdict judge(const RitzValues& ritz) const;
    // Whether the error is known well, and the rank is within `slack` of the hoped one.
    bool is_near_optimal(const RitzValues& ritz, const Verdict& verdict, double slack) const;
    // For a Krylov space: whether further copies of a repeated value could lower the rank.
    bool needs_wider_blocks(const RitzValues& ritz, const Verdict& verdict) const;

    // The error of `factors`, the leading Ritz triplets. If it has to be measured, the triplets
    // that only the safety margins had kept are dropped.
    double final_error(SVD<T>& factors, const RitzValues& ritz, const Verdict& verdict,
                       Random& random) const;

  private:
    double total(double remainder) const;
    double relative(double remainder, double dropped = 0) const;
    double rounding() const;
    double trim(SVD<T>& factors, double error) const;

    const Operator<T>& op_;
    const double tol_;
    const Subspace<T>& space_;
    const Remainder<T>& remainder_;
};

}  // namespace rnla
