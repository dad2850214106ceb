#include "rnla/solvers/eigenpairs/shift_invert.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/solvers/eigenpairs/deflation.hpp"
#include "rnla/solvers/eigenpairs/plan.hpp"

namespace rnla {
namespace {

// Lanczos converges so fast by then that a tighter tol takes about one more step. It leaves room
// for the residual in M being another than the plain one.
constexpr double usual_strictness = 0.125;
constexpr int most_shifts = 40;
constexpr double cheap_count = 0.2;  // of the iteration's cost

// Which values are wanted: those nearest a point, which may be infinite. If that is outside the
// spectrum, they are all on one side of it.
struct Target {
    double point, side;

    // It falls with the distance, and does not round the value away beside a far point.
    double merit(double value) const {
        const double sign = point > 0 ? 1 : -1;
        return sign * (sign * value < sign * point ? value : 2 * point - value);
    }
};

// Calls search(pairs) to fill them, and again at working precision if they fall short.
template <class T, class Search>
std::optional<EigenAnswer<T>> until_sound(const Pencil<T>& pencil, Inverter<T>* inverter,
                                          Target target, const EigenOptions& options,
                                          Random& random, Index& done, const Search& search) {
    Iterations iterations(iteration_cap(options), options.progress, done);
    std::optional<EigenAnswer<T>> best;
    for (const double strictness : {usual_strictness, 0.0}) {
        NearestPairs<T> pairs(pencil, options, strictness, iterations, random);
        if (!search(pairs, iterations)) break;
        const bool sound = pairs.are_sound();
        EigenAnswer<T> answer = measured_answer<T>(pencil, pairs.release(), sound, options.tol,
                                                   [&](double own) { return target.merit(own); });
        const double counts = target.side != 0 ? 1 : 2;
        if (answer.converged && inverter &&
            counts * inverter->direct().costs().factoring < cheap_count * pairs.spent()) {
            // Values that the promise lets be skipped do not count, nor do those in doubt.
            const std::vector<double>& values = answer.pairs.values;
            const double last = values.back(), mirror = 2 * target.point - last,
                         size = std::max({std::abs(last), std::abs(values[0]),
                                          target.side != 0 ? 0 : std::abs(target.point)});
            const double margin =
                std::max(5 * options.tol, 1e-4) * size + 2 * promised_floor * answer.noise;
            const double other = target.side != 0 ? -target.side * HUGE_VAL : mirror;
            answer.converged =
                !has_more_values(*inverter, pencil.order(), std::min(last, other) + margin,
                                 std::max(last, other) - margin, margin / 2, values);
        }
        if (!best || answer.converged || answer.relative_residual < best->relative_residual)
            best = std::move(answer);
        if (best->converged || iterations.spent()) break;
    }
    done = iterations.done();
    if (best) best->iterations = done, best->capped = iterations.spent();
    return best;
}

// Fills the pairs from one end, and leaves `shift` at the last one. There are likely no values
// beyond `outside`. It is false if no shift would do.
template <class T>
bool from_an_end(NearestPairs<T>& pairs, const Pencil<T>& pencil, Inverter<T>& inverter, Index k,
                 double side, double& shift, LowestValue outside, const Iterations& iterations) {
    std::optional<double> safe;  // a shift that had passed only values which were found
    constexpr double first_retreat = 1.0 / 64;
    double retreat = first_retreat;  // how far to go back towards it
    bool may_be_near = true;
    for (int tries = 0; tries < most_shifts; ++tries) {
        const ShiftedInverse<T>* inverse = inverter.with_count(shift);
        const auto missed = [&] {
            const Index passed = side > 0 ? *inverse->under : pencil.order() - *inverse->under;
            return passed - pairs.count_beyond(shift, -side);
        };
        // A few values behind the shift may be the nearest anyway.
        if (const Index before = pairs.size();
            inverse && missed() <= (may_be_near ? k - before : 0)) {
            const bool is_safe = missed() <= 0;
            const std::optional<double> better =
                pairs.add(*inverse, {side, inverter.direct().costs().factoring});
            if (is_safe && better) {
                safe = shift, shift = *better, retreat = first_retreat;
                continue;
            }
            if (!better && missed() <= 0) return true;
            if (iterations.spent()) return pairs.doubt(), true;
            pairs.keep(before), may_be_near = false;
        }
        if (safe) shift += (*safe - shift) * std::exchange(retreat, std::min(8 * retreat, 0.5));
        else shift = outside.ritz - side * std::exchange(outside.doubt, 4 * outside.doubt);
    }
    return false;
}

}  // namespace

template <class T>
EigenAnswer<T> measured_answer(const Pencil<T>& pencil, Matrix<T> vectors, bool leading, double tol,
                               const std::function<double(double)>& merit) {
    const MeasuredPairs pairs = pencil.measure(vectors);
    std::vector<double> merits;
    for (const double value : pairs.values) merits.push_back(merit(value));
    const std::vector<Index> order = descending_order(merits);
    permute_columns(vectors, order);
    EigenAnswer<T> answer;
    answer.converged = leading && pairs.excess(tol) <= 1;
    answer.relative_residual = pairs.error(), answer.noise = largest(pairs.noise);
    answer.pairs = picked(pairs, order), answer.spectrum = pairs.values;
    answer.vectors = std::move(vectors);
    return answer;
}

template <class T>
bool has_more_values(Inverter<T>& inverter, Index order, double low, double high, double margin,
                     const std::vector<double>& values) {
    if (!(low < high && margin > 0)) return false;
    const auto under = [&](double point) -> std::optional<Index> {
        if (std::isinf(point)) return point > 0 ? order : 0;
        const ShiftedInverse<T>* inverse = inverter.with_count(point, 0);
        return inverse ? inverse->under : std::nullopt;
    };
    const std::optional<Index> first = under(low), end = first ? under(high) : first;
    return end && *end - *first > std::count_if(values.begin(), values.end(), [&](double value) {
               return low - margin < value && value < high + margin;
           });
}

template <class T>
std::optional<EigenAnswer<T>> smallest_by_inversion(const Pencil<T>& pencil, Inverter<T>& inverter,
                                                    LowestValue lowest, const EigenOptions& options,
                                                    Random& random, Index& done) {
    const double first = lowest.may_be_zero ? 0 : lowest.ritz - lowest.doubt;
    double shift = first;
    std::optional<EigenAnswer<T>> answer =
        until_sound(pencil, &inverter, {-HUGE_VAL, 1}, options, random, done,
                    [&](NearestPairs<T>& pairs, const Iterations& iterations) {
                        return from_an_end(pairs, pencil, inverter, options.count, 1, shift = first,
                                           lowest, iterations);
                    });
    if (!answer || answer->capped || pencil.m) return answer;
    // Subtracting the shift rounds each value by eps times that.
    EigenAnswer<T> rounded{*answer, copy_of<T>(answer->vectors)};
    rounded.pairs.residuals.assign(options.count, 0);
    rounded.noise = floor_of_zeros * eps<T> * std::abs(shift);
    if (are_dominated(rounded, pencil.a.probe.row_lengths, options.tol)) return std::nullopt;
    return answer;
}

template <class T>
EigenAnswer<T> nearest_by_inversion(const Pencil<T>& pencil, Inverter<T>& inverter, double shift,
                                    const EigenOptions& options, Random& random) {
    const std::optional<Index> under = inverter.at(shift).under;
    // Outside the spectrum, the nearest values are those at an end.
    const double side = under == 0 ? 1 : under == pencil.order() ? -1 : 0;
    Index done = 0;
    return *until_sound(pencil, &inverter, {shift, side}, options, random, done,
                        [&](NearestPairs<T>& pairs, const Iterations& iterations) {
                            double moved = shift;
                            if (side == 0 || !from_an_end(pairs, pencil, inverter, options.count,
                                                          side, moved, {shift, 0}, iterations))
                                pairs.add(inverter.at(shift));
                            return true;
                        });
}

template <class T>
EigenAnswer<T> nearest_with(const Pencil<T>& pencil, const ShiftedInverse<T>& inverse,
                            const EigenOptions& options, Random& random, Index done) {
    return *until_sound<T>(
        pencil, nullptr, {inverse.shift, 0}, options, random, done,
        [&](NearestPairs<T>& pairs, const Iterations&) { return pairs.add(inverse), true; });
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template std::optional<EigenAnswer<T>> smallest_by_inversion(                           \
        const Pencil<T>&, Inverter<T>&, LowestValue, const EigenOptions&, Random&, Index&); \
    template EigenAnswer<T> nearest_by_inversion(const Pencil<T>&, Inverter<T>&, double,    \
                                                 const EigenOptions&, Random&);             \
    template EigenAnswer<T> nearest_with(const Pencil<T>&, const ShiftedInverse<T>&,        \
                                         const EigenOptions&, Random&, Index);              \
    template EigenAnswer<T> measured_answer(const Pencil<T>&, Matrix<T>, bool, double,      \
                                            const std::function<double(double)>&);          \
    template bool has_more_values(Inverter<T>&, Index, double, double, double,              \
                                  const std::vector<double>&);
RNLA_FOR_EACH_DOUBLE(RNLA_INSTANTIATE)

}  // namespace rnla
