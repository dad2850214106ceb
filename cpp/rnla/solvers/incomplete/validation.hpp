// The shrink that best predicts entries which are held out of the fit.
//
// The search goes down from the shrink that gives Z = 0, and each fit starts from its neighbour.
// Near its least, the squared error is about a parabola in the shrink.
#pragma once

#include "rnla/matrix/low_rank_model.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

struct Validation {
    LowRankModel model;  // of the other entries
    double shrink;
    double error;  // the root mean square in A's own units, or NaN if none could be held out
    bool is_finished;
};

// It leaves some of the iterations, and `a` with all its entries fitted.
Validation validate(KnownEntries& a, Index k, Iterations& iterations, Random& random);

}  // namespace rnla
