// The coordinates on principal axes of rows that have gaps.
#pragma once

#include "rnla/matrix/known_entries.hpp"

namespace rnla {

struct RowScores {
    Matrix<double> scores;
    std::vector<double> squared_distances;  // of the filled rows from the span of the axes
};

// Each row is centred and scaled, its gaps are filled from a ridge regression on the orthonormal
// axes, and it is projected on them. The penalty for an axis is the reciprocal of its `signal`,
// which may be 0. A row with no gaps gets its plain projection.
RowScores filled_scores(const Panel& rows, const std::vector<double>& mean,
                        const std::vector<double>& divisors, ConstView<double> axes,
                        const std::vector<double>& signals);

}  // namespace rnla
