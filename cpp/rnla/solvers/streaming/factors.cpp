#include "rnla/solvers/streaming/factors.hpp"

#include "rnla/certificates/column_residuals.hpp"
#include "rnla/reductions/gram_sum.hpp"
#include "rnla/solvers/stacked_svd.hpp"
#include "rnla/solvers/streaming/gram.hpp"
#include "rnla/solvers/streaming/long_rows.hpp"

namespace rnla::streaming {
namespace {

// Relative to the first value: what a Gram matrix cannot tell from zero.
constexpr double gram_resolution = 1e-7;

ScaledGram uncentred_gram(const State& state) {
    GramSum sum(Side::rows, state.type);
    sum.expect(state.moments.norm(false));
    sum.add_gram(state.gram.matrix, state.gram.exponent);
    sum.add_row(state.moments.away_from({}));
    sum.close();
    return {sum.total(), sum.exponent()};
}

// Nothing if long columns or large means dominate what is wanted.
template <class T> std::optional<Factors> from_gram(const State& state, Index k, bool center) {
    const SVD<T> svd = svd_from_gram<T>(center ? state.gram : uncentred_gram(state), k);
    Factors found{svd.s, Panel::owning(copy_of(svd.v.adjoint(), Order::by_rows))};
    const double norm = state.moments.norm(center);
    if (!svd.converged && is_lost_to_squaring(state, k)) {
        found.rounding = gram_resolution * norm, found.doubt = gram_resolution * svd.s[0];
        return found;
    }
    if (!(svd.s.back() > least_squared_value * svd.s[0])) return std::nullopt;
    if (k == std::min(state.moments.rows, state.cols())) return found;
    const double fraction = 1 - square(norm_of(svd.s) / norm);
    if (!(fraction > square(least_squared_value))) return std::nullopt;
    found.left_out = norm * std::sqrt(fraction);
    return found;
}

// From the kept rows, which are at least k.
template <class T> Factors from_rows(const State& state, Index k, bool center) {
    const std::vector<double> lengths = state.lengths(center);
    const SVD<T> svd = lone_svd(state.kept.dense<T>(), true);
    const std::vector<double> levels = levels_of<T>(svd.v, lengths);
    std::vector<double> values = svd.s, rounding;
    for (Index i = 0; i < svd.rank(); ++i)
        if (values[i] <= 50 * eps<T> * levels[i]) rounding.push_back(std::exchange(values[i], 0));
    const double noise = rounding.empty() ? 0 : rounding[0];

    const std::vector<Index> order = descending_order(values);
    std::sort(values.rbegin(), values.rend());
    std::vector<double> left_out(values.begin() + k, values.end());
    for (std::size_t j = 0; j < state.lost.size(); ++j)
        (state.lost[j] > column_rounding * lengths[j] ? left_out : rounding)
            .push_back(state.lost[j]);

    const Matrix<T> v = select_columns<T>(svd.v, slice(order, 0, k));
    // The rounding errors of long columns that depend on each other take in the short columns.
    const bool dominated = std::max(values[k - 1], least_positive(lengths)) / 100 < noise;
    return {slice(values, 0, k), Panel::owning(copy_of(v.adjoint(), Order::by_rows)),
            norm_of(left_out), norm_of(rounding), dominated ? noise : 0};
}

template <class T> Factors leading(const State& state, const Options& options, bool short_rows) {
    const Index k = std::min({options.k, state.moments.rows, state.cols()}),
                rank = options.working_rank();
    if (state.has_gram())
        if (std::optional<Factors> found = from_gram<T>(state, k, options.center)) return *found;

    std::vector<Panel> parts{rows_of(state)};
    if (short_rows && !options.center)
        parts.insert(parts.begin(), as_panel(state.moments.away_from({}), state.type));
    State rows = state;
    rows.kept = Panel::owning(stacked<T>(parts, k));
    // Past this, every value would cost too much.
    if (std::min(rows.kept.rows, rows.kept.cols) > 8 * rank) truncate(rows, rank);
    Factors found = from_rows<T>(rows, k, options.center);
    if (k < state.cols() && is_lost_to_squaring(state, options.k))
        found.rounding = gram_resolution * state.moments.norm(true);
    return found;
}

}  // namespace

Factors factors_of(const State& state, const Options& options, bool short_rows) {
    Factors found = in_double_precision(
        state.type, [&](auto zero) { return leading<decltype(zero)>(state, options, short_rows); });
    if (const double norm = state.moments.norm(options.center); norm > 0)
        found.error = std::min(1.0, std::hypot(found.left_out, found.rounding) / norm);
    if (found.doubt > 0 || state.bound == 0) found.converged = found.doubt == 0;
    return found;
}

}  // namespace rnla::streaming
