#include "rnla/solvers/least_squares/graded_rows.hpp"

#include "rnla/factor/least_norm_qr.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/reductions/stored_rows.hpp"
#include "rnla/solvers/least_squares/routes.hpp"

namespace rnla {
namespace {

// Scaling the rows is worth while if it divides the sensitivity by this much.
constexpr double least_gain_of_scaling = 1000;

double longest_over_shortest(const std::vector<double>& lengths) {
    return largest(lengths) / least_positive(lengths);
}

// The answer with the rows scaled to one length, if that is far better posed than the first.
template <class D>
std::optional<LeastSquaresFigures> trial_with_scaled_rows(const Bands& bands,
                                                          const LeastSquaresFigures& first,
                                                          LeastSquaresOptions options,
                                                          Random random) {
    const std::vector<double> levels = bands.levels(row_lengths(bands.rows));
    if (longest_over_shortest(levels) < least_gain_of_scaling) return std::nullopt;
    const Panel sides = divided_rows<D>(bands.sides, levels);
    if (!all_finite(sides.dense<D>())) return std::nullopt;
    options.damp = std::min(options.damp / least_positive(levels), 1.0);
    const LeastSquaresFigures trial = *solve_by_routes(Source(divided_rows<D>(bands.rows, levels)),
                                                       sides.dense<D>(), options, random);
    // A row that has cancelled brings its rounding errors, which must not pass for a higher rank.
    const double to_beat =
        std::min(trial.rank == first.rank ? first.sensitivity : HUGE_VAL, 1 / options.rtol);
    if (trial.rank < first.rank || trial.sensitivity * least_gain_of_scaling > to_beat)
        return std::nullopt;
    return trial;
}

template <class D> Bands with_damping_rows(const Bands& bands, double damp) {
    const Index m = bands.rows.rows, n = bands.rows.cols;
    Matrix<D> rows = Matrix<D>::zeros(m + n, n), sides = Matrix<D>::zeros(m + n, bands.sides.cols);
    bands.rows.write(0, 0, rows.row_range(0, m)), bands.sides.write(0, 0, sides.row_range(0, m));
    for (Index j = 0; j < n; ++j) rows(m + j, j) = damp;
    return {Panel::owning(std::move(rows)), Panel::owning(std::move(sides)), bands.heights};
}

template <class D>
IndependentRows<D> independent_rows(const Bands& bands, const std::vector<double>& levels,
                                    Index rank) {
    const ConstView<D> sides = bands.sides.dense<D>();
    if (rank == bands.rows.rows) return {identity_order(rank), copy_of(sides)};
    const std::vector<double> units = column_lengths(divided_rows<D>(bands.rows, levels));
    const Panel transpose = divided_rows<D>(transposed(bands.rows), units);
    // Only the lengths of the rows and their angles matter, and an R factor has the same.
    RFactor shortened(entry_type<D>);
    shortened.add(transpose, 0, {}), shortened.close();
    return fit_independent_rows(shortened.factor().dense<D>().transposed(), sides,
                                bands.levels(column_lengths(transpose)), rank);
}

// Nothing if the rows are of similar lengths, or are too many to be read from an operator.
template <class D> std::optional<Bands> bands_to_try(const Source& a, const Panel& b) {
    if (!a.panel())
        return a.rows() >= a.cols() ? std::optional(reduce_to_bands(a, b)) : std::nullopt;
    const Weights& weights = a.asked().row_weights;
    std::vector<double> lengths = row_lengths(*a.panel()), divisors;
    for (std::size_t i = 0; i < weights.size(); ++i)
        lengths[i] *= weights[i], divisors.push_back(1 / weights[i]);
    // The rows of an R factor are longer than those that it stands for, so this has a margin.
    if (longest_over_shortest(lengths) < least_gain_of_scaling / 10) return std::nullopt;
    // Reducing sparse rows is dear, so that waits until the trial has passed.
    if (a.rows() > a.cols() && !a.is_sparse()) return reduce_to_bands(a, b);
    return Bands{weights.empty() ? *a.panel() : divided_rows<D>(*a.panel(), divisors), b};
}

}  // namespace

template <class D>
std::optional<LeastSquaresAnswer<D>> solve_with_graded_rows(const Source& a, const Panel& b,
                                                            std::optional<Bands> bands,
                                                            const LeastSquaresFigures& first,
                                                            LeastSquaresOptions options,
                                                            Random random) {
    const Index m = a.rows(), n = a.cols();
    if (!bands) bands = bands_to_try<D>(a, b);
    if (!bands) return std::nullopt;
    const auto trial = trial_with_scaled_rows<D>(*bands, first, options, random);
    if (!trial) return std::nullopt;
    if (m > n && bands->rows.is_sparse()) bands = reduce_to_bands(a, b);

    // The damping becomes further rows, or if A is wide further unknowns.
    const double damp = std::exchange(options.damp, 0), across = m < n ? damp : 0;
    const Bands system = damp > 0 && m >= n ? with_damping_rows<D>(*bands, damp) : *bands;
    std::vector<double> levels = system.levels(row_lengths(system.rows)), chosen_levels;
    for (double& level : levels) level = std::hypot(level, across);
    const auto [chosen, fitted] =
        independent_rows<D>(system, levels, damp > 0 ? std::min(m, n) : trial->rank);
    for (const Index i : chosen) chosen_levels.push_back(levels[i]);
    const Panel rows = divided_rows<D>(system.rows, levels, chosen, across),
                sides = divided_rows<D>(Panel::of<D>(fitted), chosen_levels);
    options.rtol = 0;
    LeastSquaresAnswer<D> answer =
        *solve_by_routes(Source(rows), sides.dense<D>(), options, random);

    answer.x = copy_of<D>(answer.x.row_range(0, n), Order::by_rows);
    const Matrix<D> residual =
        Source(bands->rows, entry_type<D>).open<D>()->apply(Action::forward, answer.x);
    subtract<D>(residual, bands->sides.dense<D>(), residual);
    answer.residual_norms = column_norms<D>(residual);
    add_backward_error(answer, eps<D> / 2);
    answer.condition = trial->rank == first.rank
                           ? first.condition
                           : answer.condition * longest_over_shortest(chosen_levels);
    answer.rank = trial->rank, answer.iterations = first.iterations;
    return answer;
}

#define RNLA_INSTANTIATE(D)                                                            \
    template std::optional<LeastSquaresAnswer<D>> solve_with_graded_rows<D>(           \
        const Source&, const Panel&, std::optional<Bands>, const LeastSquaresFigures&, \
        LeastSquaresOptions, Random);
RNLA_INSTANTIATE(double)
RNLA_INSTANTIATE(std::complex<double>)

}  // namespace rnla
