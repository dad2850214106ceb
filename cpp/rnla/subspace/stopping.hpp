// What tells a method when to stop: a rule that its solver supplies, and a count of iterations.
#pragma once

#include <functional>

#include "rnla/subspace/ritz.hpp"

namespace rnla {

class StoppingRule {
  public:
    // How many of the wanted triplets are accurate enough.
    virtual Index count_converged(const RitzValues& ritz) const = 0;
    // Once all are: whether blocks of this width could have missed one.
    virtual bool needs_wider_blocks(const RitzValues& ritz, Index width) const = 0;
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
    Index left() const { return cap_ - done_; }
    bool spent() const { return left() <= 0; }
    bool watched() const { return bool(progress_); }

    // Without a new error, the last one is reported again.
    void count(std::optional<double> error = std::nullopt) {
        error_ = error.value_or(error_);
        ++done_;
        if (progress_) progress_(done_, error_);
    }

  private:
    Index cap_, done_ = 0;
    Progress progress_;
    double error_ = 1;
};

}  // namespace rnla
