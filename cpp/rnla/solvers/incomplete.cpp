#include "rnla/solvers/incomplete.hpp"

#include <numeric>

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/incomplete.hpp"
#include "rnla/core/errors.hpp"
#include "rnla/operators/filled.hpp"
#include "rnla/solvers/incomplete/start.hpp"
#include "rnla/solvers/incomplete/validation.hpp"
#include "rnla/solvers/truncated.hpp"
#include "rnla/subspace/alternating.hpp"

namespace rnla {
namespace {

constexpr Index default_alternations = 5000;

struct Shrunk {
    SVD<double> filled;
    LowRankModel model;
};

// Lines with no entry are zero but for rounding, and are made exactly so.
void clear_empty_lines(const KnownLines& lines, View<double> vectors) {
    for (Index i = 0; i < lines.count(); ++i)
        if (lines.known(i) == 0) fill(vectors.row_range(i, 1), 0.0);
}

// After a regression of the columns, so that the filled matrix needs no centring.
Shrunk fill_and_shrink(const KnownEntries& a, const LowRankModel& model, Index k, double shrink,
                       double tol, Random& random) {
    TruncatedOptions options{k, tol};
    if (model.rank() == k)
        options.start = Panel::of<double>(a.rows() >= a.cols() ? model.z.v : model.z.u);
    Approximation<double> found = truncated_svd(FilledOperator(a, model), options, random);
    SVD<double>& filled = found.factors;
    filled.converged = found.converged;
    const double floor = promised_floor * eps<double> * std::max(filled.s[0], a.norm());
    const auto count_over = [&](double level) {
        return std::count_if(filled.s.begin(), filled.s.end(), [&](double s) { return s > level; });
    };
    const Index positive = count_over(floor), rank = count_over(shrink + floor);
    std::fill(filled.s.begin() + positive, filled.s.end(), 0.0);
    clear_empty_lines(a.by_rows(), filled.u.col_range(0, positive));
    clear_empty_lines(a.by_columns(), filled.v.col_range(0, positive));
    SVD<double> z{copy_of<double>(filled.u.col_range(0, rank), Order::by_rows),
                  copy_of<double>(filled.v.col_range(0, rank), Order::by_rows),
                  slice(filled.s, 0, rank)};
    for (double& s : z.s) s -= shrink;
    return {std::move(filled), {std::move(z), model.offsets}};
}

// Steps 2 and 3.
Shrunk minimise(const KnownEntries& a, LowRankModel model, double shrink,
                const IncompleteOptions& options, Status& status, Iterations& iterations,
                Random& random) {
    IncompleteCertificate certificate(options.tol, a.norm());
    double move_per_guess = 1;
    for (;;) {
        Alternation method(a, std::move(model), shrink);
        AlternatingStep step{};
        // The guess may be too high, so it can hold off a check only for so long.
        for (Index settled = 0; !iterations.spent() && settled <= certificate.steps() / 2;) {
            step = method.step();
            certificate.record(step.objective);
            const SVD<double>& z = method.model().z;
            const double move = move_per_guess * step.move;
            iterations.count(std::min(certificate.excess(z, move, HUGE_VAL), 1.0));
            if (!certificate.objective_has_settled()) continue;
            if (++settled, move <= certificate.allowed_move(z)) break;
        }
        const SVD<double>& z = method.model().z;
        Shrunk next = fill_and_shrink(a, method.model(), options.rank, shrink,
                                      certificate.tol_of_step(z, shrink), random);
        const double move = distance(next.model.z, z);
        status.relative_residual = certificate.excess(next.model.z, move, a.density());
        status.converged = certificate.accepts(status.relative_residual) && next.filled.converged;
        if (status.converged || iterations.spent()) return next;
        move_per_guess = std::max(2 * move / (step.move + safe_min<double>), 1.0);
        model = std::move(next.model);
    }
}

// In A's units, and as they will be stored. A column with no entry gets the mean of all entries.
std::vector<double> column_offsets(const KnownEntries& a, const LowRankModel& model) {
    const auto& [means, divisors, exponent] = a.units();
    const std::vector<double>& weights = a.column_weights();
    const double total = std::accumulate(weights.begin(), weights.end(), safe_min<double>);
    double overall = 0;
    std::vector<double> offsets = model.offsets;
    for (Index j = 0; j < Index(offsets.size()); ++j) {
        offsets[j] = means[j] + std::ldexp(offsets[j], exponent) * divisors[j];
        overall += weights[j] / total * means[j];
    }
    for (Index j = 0; j < Index(offsets.size()); ++j)
        if (weights[j] == 0) offsets[j] = overall;
    return offsets;
}

// Measures the model with its offsets as they will be stored.
void measure(const KnownEntries& a, LowRankModel model, EntryType type, IncompleteFit& fit) {
    const auto& [means, divisors, exponent] = a.units();
    fit.mean = column_offsets(a, model);
    double whole = square(a.norm());
    for (Index j = 0; j < Index(fit.mean.size()); ++j) {
        if (!is_double(type)) fit.mean[j] = float(fit.mean[j]);
        if (a.column_weights()[j] == 0) continue;
        model.offsets[j] = std::ldexp((fit.mean[j] - means[j]) / divisors[j], -exponent);
        whole += a.column_weights()[j] * square(model.offsets[j]);
    }
    const double squares = model.squared_residuals(a);
    fit.error = whole > 0 ? std::sqrt(squares / whole) : 0;
    double kept = 0;  // of the residuals, by the leading triplets
    for (const double s : fit.filled.s) kept += square(std::min(s, fit.shrink));
    fit.rest = std::sqrt(std::max(squares - kept, 0.0) / a.density());
}

}  // namespace

IncompleteFit incomplete_svd(KnownEntries& a, const IncompleteOptions& options, Random& random) {
    const int exponent = a.units().exponent;
    Iterations iterations(options.max_iterations.value_or(default_alternations), options.progress);
    IncompleteFit fit;
    LowRankModel start;
    bool is_validated = true;
    if (options.shrink) {
        // Any shrink over the norm gives Z = 0.
        fit.shrink = std::min(std::ldexp(*options.shrink, -exponent), 2 * a.norm());
        start = start_for(a, options.rank, fit.shrink, options.start, iterations, random);
    } else {
        Validation chosen = validate(a, options.rank, iterations, random);
        start = std::move(chosen.model), is_validated = chosen.is_finished;
        fit.shrink = chosen.shrink, fit.held_out_error = chosen.error;
    }
    Shrunk found = minimise(a, std::move(start), fit.shrink, options, fit, iterations, random);
    fit.converged &= is_validated, fit.iterations = iterations.done(), fit.capped = !fit.converged;
    fit.filled = std::move(found.filled), fit.rank = found.model.rank();
    measure(a, std::move(found.model), options.type, fit);

    for (double& s : fit.filled.s) s = std::ldexp(s, exponent);
    if (fit.filled.s[0] > largest_of(options.type)) throw InputTooLarge();
    fit.shrink = options.shrink.value_or(std::ldexp(fit.shrink, exponent));
    fit.rest = std::ldexp(fit.rest, exponent);
    return fit;
}

}  // namespace rnla
