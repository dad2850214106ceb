// Which subspace svdsketch grows, with what blocks, and how far.
#pragma once

#include "rnla/certificates/fixed_precision.hpp"
#include "rnla/solvers/fixed_precision.hpp"

namespace rnla {

struct SketchPlan {
    static Needs needs(const FixedPrecisionOptions& options);
    // For an operator in its tall orientation.
    SketchPlan(const Profile& op, const FixedPrecisionOptions& options);

    bool lanczos;  // otherwise blocked QB
    Form form;
    Index first_width, max_rank;
    double rank_slack;  // the fraction by which the rank may exceed the least that could do
    Costs costs;
};

class SketchRule final : public StoppingRule {
  public:
    SketchRule(const SketchPlan& plan, const ErrorCertificate& certificate,
               const GrowingBasis& basis, Remainder& remainder)
        : plan_(plan), certificate_(certificate), basis_(basis), remainder_(remainder) {}

    StepAdvice after_step() override;
    Verdict check(const RitzValues& ritz, const RuleOut&, Index width, bool last) override;
    // The error after each step, for an answer that has ended with this one.
    std::vector<double> history(double error) const;

  private:
    // Whether the subspace is large enough to tell that max_rank will not do.
    bool is_past_cap() const;
    // The last block took the squared error from `before` to `now`.
    bool should_widen(double before, double now) const;

    const SketchPlan& plan_;
    const ErrorCertificate& certificate_;
    const GrowingBasis& basis_;
    Remainder& remainder_;
    std::vector<double> errors_;
};

}  // namespace rnla
