// Whether k singular triplets, or k eigenpairs, keep the promise:
//
//   - each residual is at most tol·|value| + 500·eps·‖A‖₂, and
//   - no value that is more than 5·tol and that floor beyond the last has been skipped.
//
// A method estimates its residuals, and does not see its own rounding errors. Those are eps·‖A‖₂,
// or eps·s1²/s if it works on AᴴA. Where they could matter, the residuals are measured instead.
// Values near sqrt(eps)·s1 are lost to that squaring: small residuals then do not show that the
// triplets are the leading ones.
#pragma once

#include "rnla/certificates/skipped_values.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {

// In units of eps·‖A‖₂: the floor of the promise, what rounding leaves of a zero, and what it may
// do to a value.
constexpr double promised_floor = 500, floor_of_zeros = 20, value_error = 16;

struct Promise {
    Index k;
    double tol;
    Ends ends = Ends::top;
};

class Certificate final : public StoppingRule {
  public:
    // `norm` is at most ‖A‖₂, and each Ritz value that is seen may raise it. `least_noise` is for
    // entries with errors of their own.
    Certificate(Promise promise, const Rounding& rounding, Form form, double norm = 0,
                double least_noise = 0)
        : promise_(promise), rounding_(rounding), form_(form), product_eps_(rounding.eps),
          least_noise_(least_noise), norm_(norm) {}

    // The same promise, for products in single precision.
    Certificate in_single_precision() const;
    // Whether their errors are small beside tol, for a kth value so far under the first.
    bool allows_single_precision(double s1, double last) const;
    // The same promise, for a run on what these k or more converged vectors leave of A. It wants
    // only values that would displace theirs, and so perhaps none.
    Certificate beside(const RitzValues& locked) const;
    // Those vectors skip nothing that matters, if A has no value above this outside their span.
    double room_beside(const RitzValues& locked) const;

    // Without `rule_out`, nothing can have been skipped.
    Verdict check(const RitzValues& ritz, const RuleOut& rule_out, Index width, bool last) override;
    bool has_converged(const RitzValues& ritz) {
        return see(ritz), count_unconverged(ritz, wanted(ritz)) == 0;
    }
    void see(const RitzValues& ritz) { norm_ = norm_with(ritz.values); }

    const Promise& promise() const { return promise_; }
    double norm() const { return norm_; }
    double norm_with(const std::vector<double>& values) const;
    bool is_beside_locked() const { return locked_.has_value(); }
    // The size of the kth locked value.
    double last_locked() const { return locked_->sizes.values[promise_.k - 1]; }
    // The rounding errors of a product with a unit vector.
    double unit() const { return unit_for(norm_); }
    // Where the wanted values are, with the most wanted first.
    std::vector<Index> wanted(const RitzValues& ritz) const;
    // The level to which rounding errors let the method push the residual of a value.
    double noise(double norm, double value) const;
    double allowed_residual(double norm, double value, double floor = promised_floor) const;
    // The largest ratio of a wanted residual to that.
    double excess(const RitzValues& ritz, double floor = promised_floor) const;
    // The largest wanted residual that is above the floor, relative to its value.
    double error(const RitzValues& ritz) const;

    // The rest is for descending singular values.
    bool is_lost_to_squaring(const std::vector<double>& values) const;
    // Whether the kth value lies among others so close that squaring could hide one just above.
    bool may_mask_a_value(const std::vector<double>& values) const;
    // Whether either leaves it in doubt that these are the leading values.
    bool are_in_doubt(const std::vector<double>& values) const;
    // Whether a method's estimates can stand for the residuals.
    bool trusts_estimates(const std::vector<double>& values) const;
    // Whether they can, and squaring has cost the values no more than ordinary rounding does.
    bool trusts_values(const std::vector<double>& values) const;
    RefinementGoal refinement_goal(const std::vector<double>& values) const;
    // The k residuals, with the rounding errors that their estimate or measurement does not show.
    // Those are of the form that they were found in. A measurement is unsquared.
    std::vector<double> true_residuals(const RitzValues& ritz, Form found_in) const;

  private:
    double size_of(double value) const {
        return promise_.ends == Ends::both ? std::abs(value) : value;
    }
    double unit_for(double norm) const { return std::max(rounding_.eps * norm, least_noise_); }
    double unsquared_noise(double norm) const;
    bool is_lost(double norm, double value) const;
    // The largest value that may be skipped, beside one of this size.
    double harmless_above(double norm, double size) const;
    Index count_unconverged(const RitzValues& ritz, const std::vector<Index>& wanted);

    // Of a run beside locked vectors: how many of its values are wanted, and the room that those
    // and the locked ones leave.
    std::pair<Index, double> displacing(const RitzValues& ritz,
                                        const std::vector<Index>& order) const;

    struct Locked {
        RitzValues sizes;  // descending
        double room, error;
    };

    Promise promise_;
    Rounding rounding_;
    Form form_;
    double product_eps_, least_noise_, norm_;
    std::optional<Locked> locked_;
    Index near_misses_ = 0;
};

}  // namespace rnla
