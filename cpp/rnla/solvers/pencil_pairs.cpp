#include "rnla/solvers/pencil_pairs.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/solvers/eigenpairs/routes.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Away from 0, finding a good shift takes a few tries, and Lanczos is often quicker than forecast.
constexpr double shifts_to_an_end = 6;

// Whether the rest of a Lanczos run would take longer than inverting at so many shifts. A small
// part of that time may go into finding out.
template <class T>
bool factoring_is_quicker(DirectSolver<T>& direct, Index k, Forecast run, double shifts) {
    const double limit = run.left / shifts - run.least;
    const double effort = run.left / 32 + run.least / 4;
    return direct.forecast(effort, limit).with(double(usual_columns(k))) < limit;
}

// By products alone. It has no vectors if it has given way.
template <class T>
EigenAnswer<T> pairs_of_reduced(const Pencil<T>& pencil, EigenOptions options, double strictness,
                                Random& random, Index done, const GivesWay& gives_way) {
    const HermitianMatrix<T>& a = pencil.a;
    if (const double entry_eps = std::max(a.entry_eps, pencil.m ? pencil.m->entry_eps : 0);
        entry_eps > eps<T> || pencil.m)
        options.entry_eps = entry_eps;
    if (!pencil.m)
        return pairs_by_products(a.op, a.product, options, random, done, true, gives_way);

    const double tol = std::exchange(options.tol, strictness * options.tol);
    if (!options.start.is_empty())
        options.start = Panel::owning(
            pencil.factor_times(Factor::right, options.start.to_matrix<T>(Order::by_rows)));
    const FunctionOperator<T> reduced = pencil.reduced();
    EigenAnswer<T> found = pairs_by_products(reduced, RandomProduct<T>(reduced), options, random,
                                             done, true, gives_way);
    if (!found.vectors.data) return found;
    Matrix<T> vectors = pencil.factor_solve(Factor::right, found.vectors);
    pencil.extend(vectors.col_range(0, 0), vectors, random);
    const bool leading =
        found.converged || (!found.capped && found.shortfall == Shortfall::residual);
    EigenAnswer<T> answer =
        measured_answer<T>(pencil, std::move(vectors), leading, tol,
                           [&](double own) { return merit(options.which, own); });
    answer.iterations = found.iterations, answer.capped = found.capped;
    answer.shortfall = found.shortfall, answer.spectrum = std::move(found.spectrum);
    return answer;
}

// An opened matrix with a moderate norm.
template <class T> struct OpenedHermitian {
    OpenedHermitian(Source& source, const char* name, bool goes_in_double)
        : op(*source.open<T>(), Orientation::as_given, Scaling::if_far_from_one),
          matrix(op, hermitian_forms<T>(op), name, eps_of(source.type()),
                 goes_in_double ? eps<T> : eps_of(source.type())) {}

    NormalizedOperator<T> op;
    HermitianMatrix<T> matrix;
};

template <class T>
EigenAnswer<T> pairs_as_asked(const PencilProblem& problem, const Pencil<T>& pencil, int a_exponent,
                              int value_exponent, const EigenOptions& options,
                              const FactorMeans& means, Random& random) {
    constexpr double farthest = 1e120;  // beyond any value of a moderate pencil
    Inverter<T> inverter(pencil, means);
    if (!problem.shift) return pairs_at_an_end(pencil, inverter, options, random);
    const double shift =
        std::clamp(std::ldexp(*problem.shift, value_exponent), -farthest, farthest);
    if (!problem.solve) return nearest_by_inversion(pencil, inverter, shift, options, random);
    const OperatorPtr<T> given = problem.solve->open<T>();
    const BlockMap<T> solve = [&](ConstView<T> b) {
        const Matrix<T> scaled = copy_of(b, Order::by_rows);
        scale_by_power_of_two<T>(scaled, -a_exponent / 2);
        Matrix<T> x = given->apply(Action::forward, scaled);
        scale_by_power_of_two<T>(x, a_exponent / 2 - a_exponent);
        return x;
    };
    return nearest_with(pencil, checked_inverse(pencil, shift, solve), options, random);
}

}  // namespace

template <class T>
EigenAnswer<T> pairs_at_an_end(const Pencil<T>& pencil, Inverter<T>& inverter,
                               const EigenOptions& options, Random& random) {
    bool may_factor = options.which == Which::smallest && pencil.a.forms.dense;
    LowestValue lowest{};
    const GivesWay gives_way = [&](const RitzValues& negated, Forecast run) {
        const auto& [values, residuals, counts] = negated;
        const Index k = std::min(options.count, Index(values.size()));
        const double least = -values[0], spread = values[0] - values[k - 1],
                     rounding = 2 * promised_floor * eps<T> *
                                std::max(std::abs(least), std::abs(values.back())),
                     doubt = residuals[0] + rounding;
        lowest = {least, doubt, -rounding <= least && least <= 3 * doubt + spread};
        // A run that has sunk into its rounding errors is about to end, and tells nothing of them.
        return may_factor && largest(slice(residuals, 0, k)) > rounding &&
               factoring_is_quicker(inverter.direct(), options.count, run,
                                    lowest.may_be_zero ? 1 : shifts_to_an_end);
    };
    // A residual in M may be less than the plain one, by the root of M's condition number.
    double strictness = std::clamp(std::sqrt(pencil.mass_spread()), 0.01, 0.5);
    // Products, then factors, and then products again: alone, or at working precision.
    for (Index done = 0;;) {
        EigenAnswer<T> answer =
            pairs_of_reduced(pencil, options, strictness, random, done, gives_way);
        const bool has_ended = answer.vectors.data;
        if (has_ended && (answer.converged || answer.capped || !pencil.m)) return answer;
        done = answer.iterations;
        if (has_ended) {
            const double least = answer.pairs.values[0],
                         doubt = answer.pairs.residuals[0] + answer.noise;
            lowest = {least, std::abs(least) + doubt, least >= -doubt};
        }
        if (std::exchange(may_factor, false)) try {
                if (auto found =
                        smallest_by_inversion(pencil, inverter, lowest, options, random, done))
                    return std::move(*found);
            } catch (const std::bad_alloc&) {  // products need less
            }
        if (has_ended && std::exchange(strictness, 0) * options.tol == 0) return answer;
    }
}

template <class T>
EigenAnswer<T> pencil_pairs(const PencilProblem& problem, const EigenOptions& options,
                            const FactorMeans& means, Random& random) {
    using D = Double<T>;
    const OpenedHermitian<D> a(problem.a, "A", problem.a.has_entries() && !problem.solve);
    std::optional<OpenedHermitian<D>> m;
    if (problem.mass) m.emplace(*problem.mass, "M", true);
    const Pencil<D> pencil(a.matrix, m ? &m->matrix : nullptr, means);
    const int mass_exponent = m ? m->op.exponent() : 0, exponent = a.op.exponent() - mass_exponent;
    EigenAnswer<D> exact =
        pairs_as_asked(problem, pencil, a.op.exponent(), exponent, options, means, random);

    if (a.matrix.product_eps > eps<D> && exact.converged &&
        sink_into_the_floor(exact.pairs, exact.spectrum, exact.noise))
        exact.converged = false, exact.shortfall = Shortfall::single_precision;
    if (m) scale<D>(exact.vectors, std::exp2(mass_exponent / 2.0));
    EigenAnswer<T> answer{exact, converted<T, D>(exact.vectors)};
    answer.restore(exponent);
    const auto is_in_range = [](double value) { return std::isfinite(Real<T>(value)); };
    if (!all_finite<T>(answer.vectors) ||
        !std::all_of(answer.pairs.values.begin(), answer.pairs.values.end(), is_in_range))
        throw std::invalid_argument(
            "the eigenvalues overflow their floating-point type; scale A down, or M up");
    if constexpr (!std::is_same_v<T, D>) {  // the residuals are those of what the user gets
        const MeasuredPairs rounded = pencil.measure(converted<D, T>(answer.vectors));
        for (Index j = 0; j < options.count; ++j)
            answer.pairs.residuals[j] = std::hypot(
                std::ldexp(rounded.residuals[j], -exponent),
                std::ldexp(rounded.values[j], -exponent) - Real<T>(answer.pairs.values[j]));
    }
    return answer;
}

#define RNLA_INSTANTIATE(T)                                                            \
    template EigenAnswer<T> pencil_pairs<T>(const PencilProblem&, const EigenOptions&, \
                                            const FactorMeans&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)
#undef RNLA_INSTANTIATE
#define RNLA_INSTANTIATE(T)                                                                      \
    template EigenAnswer<T> pairs_at_an_end(const Pencil<T>&, Inverter<T>&, const EigenOptions&, \
                                            Random&);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
