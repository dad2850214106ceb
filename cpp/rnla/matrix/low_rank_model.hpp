// Z + 1·offsets, as a model of some known entries.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/matrix/known_entries.hpp"

namespace rnla {

// left·rightᵀ is the model. With Z = U·S·Vᵀ they start with U·√S and V·√S, whose squares sum to
// twice the sum of S. Any offsets come next, as one more column. Both are padded.
struct BalancedFactors {
    Matrix<double> left, right;
};

struct LowRankModel {
    SVD<double> z;
    std::vector<double> offsets;  // one for each column, or none

    static LowRankModel zero(const KnownEntries& a);
    LowRankModel copy() const;

    Index rank() const { return z.rank(); }
    BalancedFactors factors(const KnownEntries& a) const;
    // As line_residuals() for the rows.
    double squared_residuals(const KnownEntries& a, double* residuals = nullptr) const;
    // The same for each column, over the entries that are held out.
    std::vector<double> held_out_squares(const KnownEntries& a) const;
};

}  // namespace rnla
