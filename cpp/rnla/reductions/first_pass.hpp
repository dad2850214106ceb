// The pass that every call begins with. It checks the entries, finds the transform and the norm,
// and on request sums the Gram matrix of the short side.
#pragma once

#include "rnla/reductions/sums.hpp"

namespace rnla {

struct PassRequest {
    Standardization asked;
    EntryType working;
    std::optional<EntryType> gram_type;  // to sum the Gram matrix in, if at all
};

struct FirstPass {
    Transform transform;
    Norms norms;
    Panel gram = {};  // of the transformed matrix. Empty if not asked for, or if it would underflow
    Moments moments = {};              // if they were measured
    std::vector<double> longest = {};  // see ColumnPanelSums
};

// A Gram matrix needs the panels to hold the short side whole. By rows, one of a matrix with gaps
// takes a second pass. These throw NonFiniteInput.
FirstPass pass_by_rows(const Reduce& reduce, const PassRequest& request);
FirstPass pass_by_columns(const Reduce& reduce, const PassRequest& request, bool keeps_moments);
// For a matrix that is one panel. Any Gram matrix is summed in the working type.
FirstPass pass_over(const Panel& whole, const PassRequest& request);

}  // namespace rnla
