#include "rnla/solvers/streaming/long_rows.hpp"

#include "rnla/certificates/column_residuals.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/solvers/truncated.hpp"

namespace rnla::streaming {
namespace {

// Of a tall batch's own leading triplets. What this leaves is added to the bound.
constexpr double batch_tol = 1e-4;

template <class T> Matrix<T> with_unit_columns(Matrix<T> a) {
    std::vector<T> factors;
    for (const double size : column_sizes<T>(a))
        factors.push_back(std::ldexp(1.0, -std::max(exponent_of(size), -1000)));
    scale_columns<T>(a, factors);
    return a;
}

// An orthonormal basis for `left`, and for all that A has along the `known` rows.
template <class T>
Matrix<T> extended_basis(const Operator<T>& op, ConstView<T> left, const Panel& known) {
    const Matrix<T> rows = known.to_matrix<T>(Order::by_columns);
    const Matrix<T> directions = with_unit_columns(copy_of(rows.adjoint(), Order::by_rows));
    Matrix<T> basis =
        side_by_side<T>(left, with_unit_columns(op.apply(Action::forward, directions)));
    const TallQR<T> qr(basis);
    qr.expand(Matrix<T>::identity(basis.cols, basis.cols), basis);
    return basis;
}

// To the state that the same rows would have with weights of so many times theirs.
template <class T> void scale_weights(State& state, double factor) {
    if (factor == 1) return;
    Matrix<T> kept = copy_of(state.kept.dense<T>());
    scale<T>(kept, factor);
    state.kept = Panel::owning(std::move(kept));
    for (auto* lengths : {&state.lost, &state.moments.centred_norms})
        for (double& length : *lengths) length *= factor;
    state.bound *= factor, state.moments.weight *= square(factor);
}

// The batch's projection on its leading `rank` left vectors, and on any that `known` adds.
template <class T>
State projected(const Entries& batch, bool center, Index rank, double tol,
                const Panel& known = {}) {
    const Panel& panel = batch.panel;
    const Weights& row_weights = batch.transform.row_weights;
    Source source(panel, entry_type<T>, {center});
    if (!row_weights.empty()) source.weigh(Side::rows, row_weights);
    Random random(0);
    const Index k = std::min({rank + 1, panel.rows, panel.cols});
    Approximation<T> found = truncated_svd<T>(source, {k, tol}, random);
    const double next = found.factors.s.back();
    found.factors.truncate(rank);
    const OperatorPtr<T> op = source.open<T>();
    const Matrix<T> basis =
        known.is_empty() ? std::move(found.factors.u) : extended_basis(*op, found.factors.u, known);
    const Matrix<T> image = op->apply(Action::adjoint, basis);

    const FirstPass& pass = source.found(entry_type<T>);
    State state{entry_type<T>, pass.moments.rows > 0 ? pass.moments : Moments::of(panel)};
    state.kept = Panel::owning(copy_of(image.adjoint()));
    const std::vector<double> lengths = state.moments.lengths_about(pass.transform.mean());
    state.lost = residual_lengths<T>(
        image, lengths, pass.transform.cancelled_lengths(panel.rows), [&](const Weights& weights) {
            return residual_sums<T>({panel, pass.transform}, basis, image, weights, true);
        });

    // The Frobenius norm is a bound too, and has none of the rounding errors of long columns.
    std::vector<double> dropped = state.lost;
    for (Index j = 0; j < panel.cols; ++j)
        if (k <= rank || dropped[j] <= column_rounding * lengths[j]) dropped[j] = 0;
    state.bound = norm_of(dropped);
    if (found.converged)
        state.bound =
            std::min(state.bound, std::hypot(next * (1 + 5 * tol), norm_of(found.residuals)));
    scale_weights<T>(state, source.weight_unit(Side::rows));
    return state;
}

// A tall batch is projected first, as that is cheaper than stacking it.
State state_of_batch(const Entries& batch, const Options& options, const Panel& known) {
    const Index rank = options.working_rank();
    const Panel& panel = batch.panel;
    const Weights& row_weights = batch.transform.row_weights;
    return in_double_precision(panel.type, [&](auto zero) {
        using T = decltype(zero);
        const bool has_weight = length_of_ones(panel.rows, row_weights) > 0;
        if (has_weight && panel.rows > (panel.is_sparse() ? 2 : 4) * rank)
            return projected<T>(batch, options.center, rank, batch_tol, known);
        State state{entry_type<T>, Moments::of(panel, row_weights)};
        Transform transform = options.center ? centering(state.moments, state.type) : Transform();
        transform.row_weights = row_weights;
        state.kept = !has_weight ? Panel::owning(Matrix<T>::zeros(1, panel.cols))
                     : options.center || !row_weights.empty()
                         ? Panel::owning(Entries{panel, transform}.to_matrix<T>())
                         : panel;
        return state;
    });
}

void add_losses(const State& more, State& state) {
    state.bound = std::hypot(state.bound, more.bound);
    state.lost.resize(state.cols());
    for (std::size_t j = 0; j < more.lost.size(); ++j)
        state.lost[j] = std::hypot(state.lost[j], more.lost[j]);
}

}  // namespace

State step_on_long_rows(const Step& step, const Options& options) {
    State state{step.type};
    std::vector<Panel> rows;
    const auto take = [&](const State& part) {
        const Row between = state.moments.merge(part.moments);
        rows.push_back(part.kept);
        if (options.center && !between.empty()) rows.push_back(as_panel(between, step.type));
        add_losses(part, state);
    };
    const Panel known = step.states.empty() ? Panel() : step.states[0].kept;
    for (const State& part : step.states) take(part);
    for (const Entries& batch : step.batches) take(state_of_batch(batch, options, known));
    state.kept = in_double_precision(
        step.type, [&](auto zero) { return Panel::owning(stacked<decltype(zero)>(rows)); });
    truncate(state, options.working_rank());
    return state;
}

void truncate(State& state, Index rank) {
    if (state.kept.rows <= rank) return;
    const State fewer = in_double_precision(state.type, [&](auto zero) {
        return projected<decltype(zero)>({state.kept}, false, rank, 0);
    });
    state.kept = fewer.kept;
    add_losses(fewer, state);
}

std::vector<double> inferred_losses(const State& state, bool center) {
    std::vector<double> lengths = state.lengths(center);
    const std::vector<double> held = in_double_precision(state.type, [&](auto zero) {
        return fractions_held(state.kept.dense<decltype(zero)>(), lengths);
    });
    for (Index j = 0; j < state.cols(); ++j) lengths[j] *= std::sqrt(std::abs(1 - held[j]));
    return lengths;
}

}  // namespace rnla::streaming
