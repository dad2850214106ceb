// What error a growing subspace has reached, and at what rank. Energies are squared Frobenius
// norms.
#pragma once

#include "rnla/certificates/remainder.hpp"

namespace rnla {

// What a Rayleigh–Ritz check says.
struct Ranks {
    Index sure;          // the least that surely meets the tolerance, or all there are
    Index hoped;         // the least that might, with a larger subspace
    bool met, hopeful;   // whether those two do meet it
    double upper_bound;  // on the energy outside the subspace
};

// It follows `basis` and `remainder` as they grow.
class ErrorCertificate {
  public:
    ErrorCertificate(const Profile& op, double tol, const GrowingBasis& basis,
                     const Remainder& remainder)
        : op_(op), tol_(tol), basis_(basis), remainder_(remainder) {}

    // The energy that may be left out.
    double budget() const;
    // The estimated error of the whole subspace.
    double error() const { return relative(remainder_.estimate()); }
    // Whether rounding errors use up the tolerance, and nothing above them is left to find.
    bool is_at_rounding_level() const;

    Ranks ranks(const RitzValues& ritz) const;
    // Whether the error is known well, and the sure rank is within `slack` of the hoped one.
    bool is_near_optimal(const RitzValues& ritz, const Ranks& ranks, double slack) const;
    // For a Krylov space: whether further copies of a repeated value could lower the rank.
    bool needs_wider_blocks(const RitzValues& ritz, const Ranks& ranks) const;

    // The error of `factors`, the leading Ritz triplets. If it has to be measured, the triplets
    // that only the safety margins had kept are dropped.
    template <class T>
    double final_error(const Operator<T>& op, SVD<T>& factors, const RitzValues& ritz,
                       const Ranks& ranks, Random& random) const;

  private:
    double total(double remainder) const;
    double relative(double remainder, double dropped = 0) const;
    double rounding() const;

    const Profile& op_;
    const double tol_;
    const GrowingBasis& basis_;
    const Remainder& remainder_;
};

}  // namespace rnla
