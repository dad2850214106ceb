// The routes to a triangle, in the order to try them.
#pragma once

#include "rnla/solvers/least_squares.hpp"

namespace rnla {

// Least squares. The terms are counted, and their factors tuned: jobs.
namespace cost::least_squares {
constexpr double columns_in_a_pass = 20;  // a product with few columns waits for memory
constexpr double qr_loss = 1.6, qr_columns = 200, gram_passes = 6, overhead = 2e6;
// A sketch's rows for each column, what adding an entry to it costs, and the share of the digits
// that its iteration has to find.
constexpr Index sketch_ratios[] = {8, 12, 16}, least_sketch_rows = 256;
constexpr double sketch_entry = 400, sketch_digits = 0.8;
// The Gram route is tried on a sample if it costs this share of the next. The sample has so many
// rows for each column, and the matrix so many times its rows.
constexpr double dear_failure = 0.1;
constexpr Index trial_ratio = 2, rows_to_a_trial = 8;
constexpr Index steps_in_a_round = 100, most_rounds = 8, most_steps = 2000;
// A wide sparse matrix may be copied for QR if that is small, or about as large as its triangle.
constexpr bool may_be_dense(double entries, double side) {
    return entries <= std::max(3e7, 4 * side * side);
}
}  // namespace cost::least_squares

class LeastSquaresPlan {
  public:
    // For a tall operator that stores `entries` of them, or none that can be read.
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
