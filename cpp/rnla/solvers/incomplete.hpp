// The low-rank fit to the known entries of a real matrix: over Z of rank at most k, and any column
// offsets, the least of
//
//     ½·Σ (known entry - offset - Z)²  +  shrink·(the sum of Z's singular values).
//
//   1. incomplete/start.hpp finds a start for a given shrink, or incomplete/validation.hpp finds
//      both.
//   2. Alternating ridge regressions run until the objective has settled.
//   3. One step of filling and shrinking (Mazumder, Hastie and Tibshirani 2010) drops the values
//      that are on their way to zero, and finds any direction that was missed. If it has moved Z
//      too far, step 2 goes on from there.
//
// The work is in double precision, whatever the stored type.
#pragma once

#include "rnla/matrix/low_rank_model.hpp"
#include "rnla/solvers/status.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

// Sizes are in the units of the centred and scaled matrix.
struct IncompleteOptions {
    Index rank;
    std::optional<double> shrink = std::nullopt;
    double tol = 1e-3;
    std::optional<Index> max_iterations = std::nullopt;
    // The right vectors of an earlier Z times its values, which serve only for a given shrink.
    ConstView<double> start = {};
    Progress progress = {};
    EntryType type = EntryType::float64;  // that the offsets are to be stored in
};

// Its relative_residual is the figure that was held against tol.
struct IncompleteFit : Status {
    // The leading k triplets of the filled matrix. Z has the first `rank`, less the shrink.
    SVD<double> filled;
    Index rank = 0;
    std::vector<double> mean;  // the offsets in A's own units, if there are any
    double shrink = 0, error = 0;
    double rest = 0;  // estimates the norm that `filled` would leave of a matrix with no gaps
    std::optional<double> held_out_error = std::nullopt;  // in A's own units
};

IncompleteFit incomplete_svd(KnownEntries& a, const IncompleteOptions& options, Random& random);

}  // namespace rnla
