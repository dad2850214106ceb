// The routes to an R factor, in the order to try them.
#pragma once

#include "rnla/solvers/least_squares.hpp"

namespace rnla {

class LeastSquaresPlan {
  public:
    // For a tall operator that stores `entries` of them, or none that can be read. QR by
    // products carries no right sides.
    LeastSquaresPlan(const Profile& op, std::optional<Index> entries, Index right_sides,
                     std::optional<LeastSquaresRoute> first);

    const std::vector<LeastSquaresRoute>& routes() const { return routes_; }
    Index sketch_height() const { return sketch_height_; }
    // The rows to try the Gram route on first, if its failure would be dear.
    Index trial_rows() const { return trial_rows_; }

  private:
    std::vector<LeastSquaresRoute> routes_;
    Index sketch_height_ = 0, trial_rows_ = 0;
};

}  // namespace rnla
