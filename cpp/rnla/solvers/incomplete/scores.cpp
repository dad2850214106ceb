#include "rnla/solvers/incomplete/scores.hpp"

#include "rnla/kernels/product.hpp"

namespace rnla {

RowScores filled_scores(const Panel& rows, const std::vector<double>& mean,
                        const std::vector<double>& divisors, ConstView<double> axes,
                        const std::vector<double>& signals) {
    const KnownLines lines = known_rows(rows);
    lines.for_each_slice(cost::move, [&](Index first, Index end) {
        double* const values = lines.values.address(0, 0);
        for (Index i = first; i < end; ++i)
            for (Index p = lines.offsets[i], last = lines.known_ends[i]; p < last; ++p) {
                const Index j = lines.indices.data[p];
                values[p] = (values[p] - mean[j]) / divisors[j];
            }
    });
    const Index k = axes.cols;
    // Relative to the largest, so that entries of any size stay in range.
    const double most = std::clamp(largest(signals), eps<double>, 1 / eps<double>);
    std::vector<double> roots(k);
    for (Index j = 0; j < k; ++j) roots[j] = std::sqrt(std::min(signals[j] / most, 1.0));
    const Matrix<double> right = padded_factor(rows.cols, k), left = padded_factor(rows.rows, k);
    copy(axes, right.col_range(0, k)), scale_columns(right.col_range(0, k), roots);
    regress_lines(lines, right, left, k, k, 1 / most);

    const Matrix<double> residuals(lines.stored(), 1);
    RowScores result{{rows.rows, k, Order::by_rows},
                     line_residuals(lines, Among::fitted, right, left, residuals.address(0, 0))};
    sparse_multiply(residual_panel(lines, residuals.data).compressed<double>(), false,
                    Sweep::gather, axes, result.scores);
    for (Index i = 0; i < rows.rows; ++i) {
        double& squares = result.squared_distances[i];
        for (Index j = 0; j < k; ++j) {
            squares = std::max(squares - square(result.scores(i, j)), 0.0);
            result.scores(i, j) += left(i, j) * roots[j];
        }
    }
    return result;
}

}  // namespace rnla
