// Long rows go into a few that stand for all, by incremental SVD (Brand 2002). Each step drops a
// positive semidefinite piece of the Gram matrix, so the sum of the pieces' norms bounds the error
// in every squared value.
#pragma once

#include "rnla/solvers/streaming/state.hpp"

namespace rnla::streaming {

State step_on_long_rows(const Step& step, const Options& options);

// Keeps no more than `rank` rows, and counts what that drops.
void truncate(State& state, Index rank);

// For a pickle from a release that did not keep `lost`.
std::vector<double> inferred_losses(const State& state, bool center);

}  // namespace rnla::streaming
