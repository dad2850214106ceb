// Whether k triplets keep svd_truncated's promise.
//
// A method estimates its residuals, and does not see its own rounding errors. Those are eps·s1 with
// two sides, and eps·s1²/s with one, which squares the values. Where they could matter, the
// residuals are measured instead. Values near sqrt(eps)·s1 are *blurred* by squaring: small
// residuals then do not show that the triplets are the leading ones, and that needs evidence.
#pragma once

#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {

// What can show that blurred triplets, once polished, are the leading ones.
enum class Evidence {
    none,
    wide_start,  // subspace iteration from a wide random block gets far only on the right ones
    distance     // what they leave of A is no larger than the last of them
};

class TruncatedCertificate final : public StoppingRule {
  public:
    TruncatedCertificate(const Rounding& rounding, Index k, double tol, Sides sides)
        : rounding_(rounding), k_(k), tol_(tol), sides_(sides) {}

    Index count_converged(const RitzValues& ritz) const override;
    bool excludes_larger_values(const RitzValues& ritz, const MissChance& chance) const override;
    bool needs_wider_blocks(const RitzValues& ritz, Index width) const override;
    bool excludes_copies(const RitzValues& ritz, const MissChance& chance) const override;
    // The largest relative residual that is above the rounding floor.
    double error(const RitzValues& ritz) const override;

    bool is_blurred(const std::vector<double>& values) const;
    // Whether so many restarts may have cost a basis its orthogonality.
    static bool has_drifted(Index restarts);
    // Whether a method's estimates can stand for the residuals.
    bool trusts_estimates(const std::vector<double>& values) const;
    PolishGoal polish_goal(const std::vector<double>& values, bool blurred) const;

    // The k residuals, with the rounding errors that their estimate or measurement does not show.
    std::vector<double> true_residuals(const RitzValues& ritz, bool measured) const;
    // These two take true residuals. `distance` is asked only if it is the evidence.
    bool residuals_are_met(const RitzValues& ritz) const;
    bool are_leading(const RitzValues& ritz, Evidence evidence,
                     const std::function<double()>& distance) const;

  private:
    // The largest ratio of a residual to tol·s + floor·eps·s1.
    double excess(const RitzValues& ritz, double floor) const;
    // The largest value that may be skipped.
    double harmless(const std::vector<double>& values) const;
    // The level to which rounding errors let a recurrence push the residual of the value s.
    double noise(Sides sides, double s1, double s) const;

    Rounding rounding_;
    Index k_;
    double tol_;
    Sides sides_;
};

}  // namespace rnla
