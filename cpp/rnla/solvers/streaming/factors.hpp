// The leading values and right vectors of a stream's state.
#pragma once

#include "rnla/solvers/streaming/state.hpp"

namespace rnla::streaming {

struct Factors {
    std::vector<double> s;
    Panel vh;
    double left_out = 0;  // the Frobenius norm of the rest of the rows
    double rounding = 0;  // and that of what counts as zero
    double doubt = 0;     // the size of rounding errors that dominate values of other columns
    double error = 0;     // relative, in the Frobenius norm
    std::optional<bool> converged = std::nullopt;  // unknown if anything was dropped
};

// `short_rows` says that the state is about the mean.
Factors factors_of(const State& state, const Options& options, bool short_rows);

}  // namespace rnla::streaming
