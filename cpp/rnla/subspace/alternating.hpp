// Alternating ridge regressions for  ½·‖known entries - model‖² + shrink·(the sum of Z's values).
//
// That sum is the least of ½·(‖L‖² + ‖R‖²) over L·Rᵀ = Z, so each row of L, and then each row of R,
// is a ridge regression (Hastie, Mazumder, Lee and Zadeh 2015, algorithm 5.1). A small SVD then
// balances the factors again. R is extrapolated as in Nesterov's method, which starts afresh when
// it overshoots (O'Donoghue and Candès 2015).
#pragma once

#include "rnla/matrix/low_rank_model.hpp"

namespace rnla {

struct AlternatingStep {
    double objective;
    double move;  // a guess at how far filling and shrinking would move Z, in the Frobenius norm
};

class Alternation {
  public:
    // `a` must outlive this.
    Alternation(const KnownEntries& a, LowRankModel start, double shrink)
        : a_(a), model_(std::move(start)), shrink_(shrink) {}

    const LowRankModel& model() const { return model_; }
    LowRankModel release() { return std::move(model_); }

    // The objective never rises. Values that fall to rounding level are dropped.
    AlternatingStep step();

  private:
    const KnownEntries& a_;
    LowRankModel model_;
    double shrink_;
    AlternatingStep last_{HUGE_VAL, HUGE_VAL};
    Matrix<double> velocity_;  // of R and the offsets
    Index steps_ = 0;          // since the last fresh start
};

// The same with rank k, and no value under `least`, so that any of them can grow. The vectors that
// are added are random.
LowRankModel with_room_to_grow(LowRankModel model, Index k, double least, Random& random);

}  // namespace rnla
