#include "rnla/solvers/least_squares/plan.hpp"

namespace rnla {

// The terms are counted, and their factors tuned on bench/jobs.py.
namespace cost::least_squares {
constexpr double columns_in_a_pass = 20;  // a product with few columns waits for memory
constexpr double qr_loss = 1.6, qr_columns = 200, gram_passes = 6, overhead = 2e6;
// A sketch's rows for each column, what adding an entry to it costs, and the fraction of the digits
// that its iteration has to find.
constexpr Index sketch_ratio = 12, least_sketch_rows = 256;
constexpr double sketch_entry = 400, sketch_digits = 0.8;
}  // namespace cost::least_squares

LeastSquaresPlan::LeastSquaresPlan(const Profile& op, std::optional<Index> entries,
                                   Index right_sides, std::optional<LeastSquaresRoute> first) {
    using namespace cost::least_squares;
    const double m = double(op.rows), n = double(op.cols), p = double(right_sides),
                 term = op.cost.term, pass = op.cost.column * (columns_in_a_pass + p);
    const auto qr_of = [&](double rows) {
        return term * rows * n * (qr_loss * (n + 2 * p) + qr_columns);
    };
    const double qr = qr_of(m) + 2 * pass,
                 gram = op.cost.gram + term * n * n * n + gram_passes * pass + overhead;
    sketch_height_ = std::max(sketch_ratio * op.cols, least_sketch_rows);
    const double height = double(sketch_height_),
                 steps = -2 * sketch_digits * std::log(op.rounding.eps) / std::log(height / n),
                 sketch = sketch_entry * double(entries.value_or(0)) + qr_of(height) +
                          (steps + gram_passes) * pass + overhead;

    const bool gram_first =
        first ? first == LeastSquaresRoute::gram : !entries || gram < std::min(qr, sketch);
    // Where there are only products, they are also the one way to a Gram matrix.
    const bool by_products = !entries && !op.rounding.bounded;
    if (gram_first && (op.cost.has_gram() || by_products))
        routes_.push_back(LeastSquaresRoute::gram);
    if (by_products && right_sides == 0) routes_.push_back(LeastSquaresRoute::qr);
    if (!entries) return;
    if (first == LeastSquaresRoute::sketch || (first != LeastSquaresRoute::qr && sketch < qr))
        routes_.push_back(LeastSquaresRoute::sketch);
    routes_.push_back(LeastSquaresRoute::qr);

    // A sample is worth trying if it is small beside the matrix, and a failure would be dear.
    const Index rows = 2 * op.cols + least_sketch_rows;
    if (!first && op.rows >= 8 * rows && op.cost.gram > 0.1 * std::min(qr, sketch))
        trial_rows_ = rows;
}

}  // namespace rnla
