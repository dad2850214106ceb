#include "rnla/solvers/warm_start.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Refinement aims under the promise, to leave room for the errors of a measurement.
constexpr double refined_floor = promised_floor / 5;

// Re Σ conj(a)·b
template <class T> double inner_product(ConstView<T> a, ConstView<T> b) {
    double sum = 0;
    for (Index i = 0; i < a.rows; ++i)
        for (Index j = 0; j < a.cols; ++j) sum += std::real(conj(a(i, j)) * b(i, j));
    return sum;
}

// A change in A gives all the vectors like residuals, spread over the whole spectrum, and a step
// takes most of that out. A residual far above the others is what an earlier iteration left, and
// falls slowly.
std::optional<Index> steps_to_refine(const RitzValues& ritz, double gain, const Certificate& rule) {
    constexpr double sampling_error = 2, outlier = 4;
    std::vector<double> sorted;
    for (const Index i : rule.wanted(ritz)) sorted.push_back(ritz.residuals[i]);
    std::sort(sorted.begin(), sorted.end());
    RitzValues after = ritz;
    for (double& residual : after.residuals)
        if (residual <= outlier * sorted[sorted.size() / 2])
            residual /= std::max(gain / sampling_error, 1.0);
    if (rule.excess(ritz) <= sampling_error) return 0;
    return rule.excess(after) <= sampling_error ? std::optional(1) : std::nullopt;
}

// The wanted ones, and further ones while their residuals take less room than their absence gives.
RitzValues worth_locking(const RitzValues& all, const Certificate& rule) {
    const Index k = rule.promise().k;
    RitzValues locked{slice(all.values, 0, k), slice(all.residuals, 0, k)}, more = locked;
    const double room = rule.room_beside(locked);
    for (std::size_t i = k; i < all.values.size() && all.values[i] > 0; ++i) {
        more.values.push_back(all.values[i]), more.residuals.push_back(all.residuals[i]);
        if (3 * (room - rule.room_beside(more)) <= room - all.values[i]) locked = more;
    }
    return locked;
}

}  // namespace

template <class T>
StartEstimate estimate_start(ConstView<T> start, ConstView<T> x, ConstView<T> y, Form form,
                             const Certificate& rule) {
    const Matrix<T> v = unit_columns(start), a = product(v.adjoint(), x),
                    b = product(v.adjoint(), y), x_rest = copy_of(x), y_rest = copy_of(y);
    subtract_product<T>(v, a, x_rest), subtract_product<T>(v, b, y_rest);
    const double length = square(norm<T>(x_rest)), mean = inner_product<T>(x_rest, y_rest) / length,
                 mean_square = square(norm<T>(y_rest)) / length,
                 to_residual = std::sqrt(double(x.size()) / double(x.cols - 1)) / norm(x);
    RitzValues all;
    for (Index i = 0; i < v.cols; ++i) {
        const View<T> of_x = a.row_range(i, 1), of_y = b.row_range(i, 1);
        const double value = inner_product<T>(of_x, of_y) / inner_product<T>(of_x, of_x);
        if (!std::isfinite(value * mean * to_residual)) return {};
        scale<T>(of_x, Real<T>(value)), subtract<T>(of_y, of_x, of_y);
        all.values.push_back(value), all.residuals.push_back(to_residual * norm<T>(of_y));
    }
    RitzValues ritz = picked(all, descending_order(all.values));
    const double last = ritz.values[rule.wanted(ritz).back()];
    StartEstimate estimate{
        std::nullopt, ritz.values, mean * double(v.rows - v.cols),
        std::abs(last - mean) / std::sqrt(std::max(mean_square - square(mean), 0.0))};
    // What the vectors leave has a value of at least this.
    if ((form == Form::hermitian ? mean : mean_square / mean) > std::abs(last) * 2) return estimate;
    if (form != Form::hermitian) take_roots(ritz, eps<T>);
    estimate.steps = steps_to_refine(ritz, estimate.gain, rule);
    return estimate;
}

template <class T>
RitzValues refine_by_davidson(Davidson<T>& space, Index count, const Certificate& rule,
                              Iterations& iterations) {
    const Index cold = usual_columns(rule.promise().k);
    double before = HUGE_VAL;
    for (Index added = 0;;) {
        const RitzValues ritz = space.ritz_values(count, rule.promise().ends);
        iterations.count(rule.error(ritz));
        const double norm = rule.norm_with(ritz.values), now = rule.excess(ritz, refined_floor);
        std::vector<Index> unmet;
        for (const Index i : rule.wanted(ritz))
            if (ritz.residuals[i] >
                RefinementGoal::met * rule.allowed_residual(norm, ritz.values[i], refined_floor))
                unmet.push_back(i);
        const double steps_left = std::log(now) / std::log(std::exchange(before, now) / now);
        added += std::max<Index>(unmet.size(), 4);
        if (unmet.empty() || iterations.spent() || space.complete() || added > 2 * cold ||
            (now > 1 && !(steps_left >= 0 && steps_left * double(unmet.size()) < double(cold))))
            return ritz;
        space.expand(unmet, cold);
    }
}

template <class T>
std::optional<WarmStart> warm_start(Davidson<T>& space, Index count, const Certificate& rule,
                                    const Search<T>& search, Iterations& iterations) {
    WarmStart result{refine_by_davidson(space, count, rule, iterations), false};
    if (iterations.spent()) return result;
    if (rule.excess(result.ritz) > 1 || rule.is_lost_to_squaring(result.ritz.values))
        return std::nullopt;

    const RitzValues locked = worth_locking(result.ritz, rule);
    std::optional<Matrix<T>> found =
        search(space.vectors(0, Index(locked.values.size())), rule.beside(locked));
    if (found && found->cols > 0) {
        if (iterations.spent()) return result;
        space.add(std::move(*found));
        result.ritz = refine_by_davidson(space, count, rule, iterations);
    }
    result.none_skipped = found.has_value();
    return found || iterations.spent() ? std::optional(result) : std::nullopt;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template StartEstimate estimate_start(ConstView<T>, ConstView<T>, ConstView<T>, Form,         \
                                          const Certificate&);                                    \
    template RitzValues refine_by_davidson(Davidson<T>&, Index, const Certificate&, Iterations&); \
    template std::optional<WarmStart> warm_start(Davidson<T>&, Index, const Certificate&,         \
                                                 const Search<T>&, Iterations&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
