#include "rnla/solvers/least_squares.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/reductions/stored_rows.hpp"
#include "rnla/solvers/least_squares/graded_rows.hpp"
#include "rnla/solvers/least_squares/routes.hpp"
#include "rnla/solvers/least_squares/system.hpp"

namespace rnla {
namespace {

// Just over the rounding errors of a factorisation in this precision.
double factorization_rtol(const Source& a, double precision) {
    const double m = double(a.rows()), n = double(a.cols());
    return std::min(precision * std::min(16 * std::sqrt(std::min(m, n)), std::max(m, n)), 0.5);
}

// That of double precision, but not under the rounding of the entries.
double default_rtol(const Source& a, EntryType type) {
    return std::max(factorization_rtol(a, eps<double>),
                    eps_of(type) * std::sqrt(double(std::min(a.rows(), a.cols()))));
}

bool has_full_rank(const LeastSquaresFigures& answer, const Source& a) {
    const Weights& weights = a.asked().row_weights;
    return answer.rank ==
           std::min<Index>(a.rows() - std::count(weights.begin(), weights.end(), 0.0), a.cols());
}

// In the type T, and with the weights that the rows of A have.
template <class T> Panel weighted_sides(const Source& a, const Panel& b) {
    const Weights& weights = a.asked().row_weights;
    if (b.holds<T>() && weights.empty()) return b;
    return Panel::owning(Entries{b, Transform::of_rows(weights)}.to_matrix<T>());
}

bool is_capped(const LeastSquaresFigures& answer, const LeastSquaresOptions& options) {
    return options.max_iterations && answer.iterations >= *options.max_iterations;
}

// Whether the error in x is too small for a second solve, or the cap forbids one.
template <class T>
bool is_final(const LeastSquaresAnswer<T>& answer, const Source& a,
              const LeastSquaresOptions& options) {
    constexpr double harmless = std::is_same_v<T, Double<T>> ? 1e-9 : 1e-4;
    if (!answer.converged) return is_capped(answer, options);
    return has_full_rank(answer, a) && eps<T> * answer.sensitivity <= harmless;
}

LeastSquaresOptions with_default_rtol(LeastSquaresOptions options, double rtol) {
    if (options.scales_columns) options.rtol = rtol;
    return options;
}

// Whether the rounding of each entry, relative to itself, hardly moves x (Skeel 1979). Entries in
// unlike units may so determine values that are far under the norm of their rounding.
template <class T>
bool entries_determine_x(const Source& a, LeastSquaresOptions options, Random random) {
    using D = Double<T>;
    options.max_iterations.reset(), options.progress = {};
    options.rtol = factorization_rtol(a, eps<D>);
    // A random right side makes an x that leans on the smallest values.
    const Matrix<D> b = gaussian_block<D>(a.rows(), 1, random),
                    x = std::move(solve_by_routes<D>(a, b, options, random)->x);
    std::vector<double> terms(a.rows());
    for_each_stored<D>(*a.panel(),
                       [&](Index i, Index j, D entry) { terms[i] += std::abs(entry * x(j, 0)); });
    scale_rows(column_view(terms.data(), a.rows()), a.asked().row_weights);
    const Matrix<D> changes(a.rows(), 4);
    for (Index j = 0; j < changes.cols; ++j)
        for (Index i = 0; i < changes.rows; ++i)
            changes(i, j) = std::copysign(eps<T> * terms[i], random.uniform());
    const std::vector<double> moves =
        column_norms<D>(solve_by_routes<D>(a, changes, options, random)->x);
    // Random signs cancel over the rows, as the errors that make up a false value do not.
    return std::sqrt(double(a.rows())) * largest(moves) <= 0.1 * norm(x);
}

// Steps 2 and 3, after `done` iterations. `cut` is the rtol for scaled columns.
template <class D>
LeastSquaresAnswer<D> solve_in_double(const Source& a, const Panel& b,
                                      const LeastSquaresOptions& options, double cut, Index done,
                                      Random random) {
    LeastSquaresOptions rest = with_default_rtol(options, cut);
    if (rest.max_iterations) *rest.max_iterations -= done;
    if (rest.progress)
        rest.progress = [&](Index step, double error) { options.progress(done + step, error); };
    std::optional<LeastSquaresAnswer<D>> answer = solve_by_routes(a, b.dense<D>(), rest, random);
    std::optional<Bands> bands;
    if (!answer) {
        bands = reduce_to_bands(a, b);
        rest.route = options.route.value_or(LeastSquaresRoute::qr);
        answer = solve_by_routes(Source(bands->rows), bands->sides.dense<D>(), rest, random);
        add_backward_error(*answer, eps<D> / 2);  // that of the reduction
    }
    answer->iterations += done;

    const bool is_cut_as_asked = !options.scales_columns && !has_full_rank(*answer, a);
    // Steeply graded rows do not pass the Gram route.
    if (is_final(*answer, a, options) || is_cut_as_asked ||
        answer->route == LeastSquaresRoute::gram)
        return std::move(*answer);
    LeastSquaresOptions afresh{options.damp, cut};
    afresh.route = options.route, afresh.on_route = options.on_route;
    auto better = solve_with_graded_rows<D>(a, b, std::move(bands), *answer, afresh, random);
    return std::move(better ? *better : *answer);
}

// Step 1.
template <class T>
LeastSquaresAnswer<T> solve_from_single(const Source& a, const Panel& b,
                                        LeastSquaresOptions options, Random random) {
    using D = Double<T>;
    Index done = 0;
    bool is_short = false;
    if (a.panel()) {  // otherwise the pass costs more than double precision does
        LeastSquaresAnswer<T> first =
            *solve_by_routes(a, weighted_sides<T>(a, b).template dense<T>(),
                             with_default_rtol(options, factorization_rtol(a, eps<T>)), random);
        if (is_final(first, a, options)) return first;
        // The last iteration under a cap is given again, since QR needs only one.
        done = first.iterations - is_capped(first, options), is_short = !has_full_rank(first, a);
    }
    options.entry_eps = eps<T>;
    const bool is_worth_probing = is_short && options.scales_columns && options.damp == 0 &&
                                  (a.is_sparse() || a.rows() < 8 * a.cols());
    const double cut = is_worth_probing && entries_determine_x<T>(a, options, random)
                           ? factorization_rtol(a, eps<D>)
                           : default_rtol(a, entry_type<T>);
    const LeastSquaresAnswer<D> second =
        solve_in_double<D>(a, weighted_sides<D>(a, b), options, cut, done, random);
    LeastSquaresAnswer<T> rounded{second, converted<T, D>(second.x)};
    require_in_range<T>(rounded.x);
    add_backward_error(rounded, eps<T> / 4);
    return rounded;
}

// A real matrix stays real: the two parts of a complex b are problems of their own.
template <class T>
LeastSquaresAnswer<T> solve_by_parts(const Source& a, ConstView<T> b,
                                     const LeastSquaresOptions& options, Random random) {
    using R = Real<T>;
    const Index p = b.cols;
    const auto part = [&](Index which) {
        return ConstView<R>{as_reals(b.data) + which, b.rows, p, 2 * b.row_stride,
                            2 * b.col_stride};
    };
    const LeastSquaresAnswer<R> real =
        least_squares<R>(a, Panel::owning(side_by_side(part(0), part(1))), options, random);
    LeastSquaresAnswer<T> answer{real, Matrix<T>(a.cols(), p)};
    answer.residual_norms.resize(p), answer.backward_errors.resize(p);
    for (Index j = 0; j < p; ++j) {
        for (Index i = 0; i < a.cols(); ++i) answer.x(i, j) = {real.x(i, j), real.x(i, p + j)};
        answer.residual_norms[j] = std::hypot(real.residual_norms[j], real.residual_norms[p + j]);
        answer.backward_errors[j] = std::max(real.backward_errors[j], real.backward_errors[p + j]);
    }
    return answer;
}

}  // namespace

template <class T>
LeastSquaresAnswer<T> least_squares(const Source& given, const Panel& b,
                                    LeastSquaresOptions options, Random random) {
    const Source a = given.with_few_entries_read();
    if constexpr (is_complex<T>)
        if (is_real(a.type())) return solve_by_parts(a, b.dense<T>(), options, random);
    const double unit = a.weight_unit(Side::rows);
    options.damp = std::min(options.damp / unit, largest_of(EntryType::float64));
    LeastSquaresAnswer<T> answer;
    if constexpr (std::is_same_v<T, Double<T>>)
        answer = solve_in_double<T>(a, weighted_sides<T>(a, b), options, default_rtol(a, b.type), 0,
                                    random);
    else answer = solve_from_single<T>(a, b, options, random);
    for (double& length : answer.residual_norms) length *= unit;
    answer.rtol = options.scales_columns ? default_rtol(a, b.type) : options.rtol;
    if (answer.converged) answer.converged = answer.least_norm;
    else answer.least_norm = true;  // that is the lesser fault
    return answer;
}

#define RNLA_INSTANTIATE(T)                                                      \
    template LeastSquaresAnswer<T> least_squares<T>(const Source&, const Panel&, \
                                                    LeastSquaresOptions, Random);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
