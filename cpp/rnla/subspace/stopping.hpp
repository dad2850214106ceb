// What tells a method when to stop: a rule that its solver supplies, and a count of iterations.
#pragma once

#include <functional>

#include "rnla/subspace/ritz.hpp"
#include "rnla/subspace/start_components.hpp"

namespace rnla {

// StartComponents::rule_out, for any scalar type.
using RuleOut = std::function<bool(double value, Neighbours neighbours, double chance)>;

// What a Rayleigh–Ritz check has shown.
struct Verdict {
    Index unconverged;
    double error;  // the figure to report as progress
    // These two are judged only once all have converged, or at the last check.
    bool none_skipped = false;
    bool needs_wider_blocks = false;  // they may be full of one value's copies
    bool may_part = false;            // but further steps could show them to differ
    // The wanted values have all shown, if that can be told before they have converged.
    bool have_shown = false;
};

// What a rule knows after a step, without a check.
struct StepAdvice {
    std::optional<double> error = std::nullopt;
    bool may_be_met = true, is_last = false, widen = false;
};

class StoppingRule {
  public:
    virtual StepAdvice after_step() { return {}; }
    virtual Verdict check(const RitzValues& ritz, const RuleOut& rule_out, Index width,
                          bool last) = 0;

  protected:
    ~StoppingRule() = default;
};

// Called with the iteration, counted from 1, and the error so far. It may throw.
using Progress = std::function<void(Index, double)>;

// One count serves all the methods of a call.
class Iterations {
  public:
    // The cap includes those that are `done` already.
    Iterations(Index cap, Progress progress, Index done = 0)
        : cap_(cap), done_(done), progress_(std::move(progress)) {}

    Index done() const { return done_; }
    Index left() const { return (cap_ - done_) / stride_; }
    bool spent() const { return left() <= 0; }
    bool watched() const { return bool(progress_); }

    // From now on, each step is so many iterations. Those left are told in steps.
    void count_by(Index stride) { stride_ = stride; }
    // Without a new error, the last one is reported again.
    void count(std::optional<double> error = std::nullopt) {
        error_ = error.value_or(error_);
        done_ += stride_;
        if (progress_) progress_(done_, error_);
    }

  private:
    Index cap_, done_, stride_ = 1;
    Progress progress_;
    double error_ = 1;
};

}  // namespace rnla
