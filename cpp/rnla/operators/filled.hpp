// The known entries less any offsets, with a model's Z in the gaps. That is Z plus the sparse
// matrix of the model's residuals, and is never formed.
#pragma once

#include "rnla/matrix/low_rank_model.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

class FilledOperator final : public Operator<double> {
  public:
    // Both must outlive this.
    FilledOperator(const KnownEntries& a, const LowRankModel& model);

    void multiply(Action action, ConstView<double> x, View<double> y) const override;

  private:
    const SVD<double>& z_;
    Matrix<double> residuals_;
    Entries sparse_;
};

}  // namespace rnla
