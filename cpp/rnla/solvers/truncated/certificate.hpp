// Whether k triplets keep svd_truncated's promise.
//
// A method estimates its residuals, and does not see its own rounding errors. Those are eps·s1 with
// two sides, and eps·s1²/s with one, which squares the values. Where they could matter, the
// residuals are measured instead. Values near sqrt(eps)·s1 are *blurred* by squaring: small
// residuals then do not show that the triplets are the leading ones, and that needs evidence.
#pragma once

#include "rnla/solvers/wanted_end.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {

// What rounding may do to a value, in units of eps·s1.
constexpr double value_error = 16;

class TruncatedCertificate final : public StoppingRule {
  public:
    TruncatedCertificate(const Rounding& rounding, Index k, double tol, Sides sides)
        : rounding_(rounding), k_(k), tol_(tol), sides_(sides), product_eps_(rounding.eps) {}

    // The same promise, for one-sided products in single precision.
    TruncatedCertificate in_single_precision() const;
    // Whether their errors are small beside tol, for a kth value so far under the first.
    bool allows_single_precision(double s1, double last) const;

    Index count_converged(const RitzValues& ritz) const override;
    bool excludes_larger_values(const RitzValues& ritz, const RuleOut& rule_out) const override;
    bool needs_wider_blocks(const RitzValues& ritz, Index width) const override;
    bool excludes_copies(const RitzValues& ritz, const RuleOut& rule_out) const override;
    // The largest relative residual that is above the rounding floor.
    double error(const RitzValues& ritz) const override;

    // For triplets that no Krylov space has found. Each measured residual, over what it may be.
    std::vector<double> shortfalls(const RitzValues& ritz, double s1) const;
    // They skip nothing that matters if A has no value above this outside their span. There may be
    // more than k of them.
    double room_beside(const RitzValues& ritz) const;
    // The level to which rounding errors let a recurrence push the residual of the value s.
    double noise(Sides sides, double s1, double s) const;

    bool is_blurred(const std::vector<double>& values) const;
    // Whether the kth value lies among others so close that squaring could hide one just above.
    bool may_mask_a_value(const std::vector<double>& values) const;
    // Whether so many restarts may have cost a basis its orthogonality.
    static bool has_drifted(Index restarts);
    // Whether a method's estimates can stand for the residuals.
    bool trusts_estimates(const std::vector<double>& values) const;
    // Whether they can, and squaring has cost the values no more than ordinary rounding does.
    bool trusts_values(const std::vector<double>& values) const;
    PolishGoal polish_goal(const std::vector<double>& values, bool blurred) const;

    // The k residuals, with the rounding errors that their estimate or measurement does not show.
    std::vector<double> true_residuals(const RitzValues& ritz, bool measured) const;
    // This takes true residuals.
    bool residuals_are_met(const RitzValues& ritz) const;
    double allowed_residual(double s1, double s) const;
    // Whether triplets that leave this much of A, in the Frobenius norm, must be the leading ones.
    bool leave_nothing_larger(const std::vector<double>& values, double distance) const;

  private:
    // The largest ratio of a residual to tol·s + floor·eps·s1.
    double excess(const RitzValues& ritz, double floor) const;
    // The largest value that may be skipped.
    double harmless(const std::vector<double>& values) const;
    WantedEnd wanted(const RitzValues& ritz) const;

    Rounding rounding_;
    Index k_;
    double tol_;
    Sides sides_;
    double product_eps_;
};

}  // namespace rnla
