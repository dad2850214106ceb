// What tells a method when to stop: a rule that its solver supplies, and a count of iterations.
#pragma once

#include <functional>

#include "rnla/subspace/ritz.hpp"
#include "rnla/subspace/start_shares.hpp"

namespace rnla {

// StartShares::rule_out, for any scalar type.
using RuleOut = std::function<bool(double value, Neighbours neighbours, double chance)>;

class StoppingRule {
  public:
    // How many of the wanted triplets are accurate enough.
    virtual Index count_converged(const RitzValues& ritz) const = 0;
    // Once all are, in this order: whether a larger value would have shown by now, whether blocks
    // of this width are full of one value's copies, and whether a further copy would have shown.
    virtual bool excludes_larger_values(const RitzValues& ritz, const RuleOut& rule_out) const = 0;
    virtual bool needs_wider_blocks(const RitzValues& ritz, Index width) const = 0;
    virtual bool excludes_copies(const RitzValues& ritz, const RuleOut& rule_out) const = 0;
    // The figure to report as progress.
    virtual double error(const RitzValues& ritz) const = 0;

  protected:
    ~StoppingRule() = default;
};

// Called with the iteration, counted from 1, and the error so far. It may throw.
using Progress = std::function<void(Index, double)>;

// One count serves all the methods of a call.
class Iterations {
  public:
    Iterations(Index cap, Progress progress) : cap_(cap), progress_(std::move(progress)) {}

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
    Index cap_, done_ = 0, stride_ = 1;
    Progress progress_;
    double error_ = 1;
};

}  // namespace rnla
