#include "rnla/solvers/streaming/short_rows.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/reductions/r_factor.hpp"
#include "rnla/reductions/sums.hpp"
#include "rnla/solvers/streaming/gram.hpp"

namespace rnla::streaming {
namespace {

// Adds the Gram matrix of earlier rows, and keeps what rounding leaves out, so that the errors do
// not grow with the steps.
template <class T> void add_compensated(const State& earlier, State& state) {
    const Index n = state.cols();
    const ConstView<T> before = earlier.gram.matrix.dense<T>(), carried = earlier.carry.dense<T>(),
                       recent = state.gram.matrix.dense<T>();
    Matrix<T> total(n, n), carry(n, n);
    parallel_ranges(n, 32, cost::move * double(n * n), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j)
            for (Index i = 0; i < n; ++i) {
                const T old = *before.address(i, j),
                        term = *recent.address(i, j) + (carried.data ? *carried.address(i, j) : 0);
                const T sum = total(i, j) = old + term;
                carry(i, j) = term - (sum - old);
            }
    });
    state.gram.matrix = Panel::owning(std::move(total));
    state.carry = Panel::owning(std::move(carry));
}

State with_gram(const Step& step) {
    RowPanelSums sums(true, step.type);
    GramSum& gram = *sums.gram;
    for (const State& part : step.states) {
        sums.merge_moments(part.moments);
        if (!part.has_gram()) gram.add(part.kept);
    }
    for (const Entries& batch : step.batches) sums.add(batch.panel, 0, batch.transform.row_weights);

    const State* longest = nullptr;
    for (const State& part : step.states)
        if (!longest && part.has_gram() && part.type == step.type &&
            part.gram.exponent == gram.exponent())
            longest = &part;
        else gram.add_gram(part.gram.matrix, part.gram.exponent);
    sums.close();

    State state{step.type, std::move(sums.moments), {gram.total(), gram.exponent()}};
    if (longest)
        in_double_precision(step.type,
                            [&](auto zero) { add_compensated<decltype(zero)>(*longest, state); });
    return state;
}

// Rows that were squared earlier stay harmless, since their errors do not grow and the values do
// not fall.
std::vector<double> safe_lengths_after(const Step& step, const State& state, Index k) {
    const std::vector<double>& lengths = state.moments.centred_norms;
    for (const State& part : step.states)
        if (std::equal(lengths.begin(), lengths.end(), part.safe.begin(), part.safe.end(),
                       std::less_equal<>()))
            return part.safe;
    return safe_lengths(state, k);
}

State with_r_factor(const Step& step) {
    State state{step.type};
    RFactor factor(step.type);
    const auto count = [&](const Moments& more) {
        const Row between = state.moments.merge(more);
        if (!between.empty()) factor.add_rows(as_panel(between, step.type));
    };
    for (const State& part : step.states) {
        factor.add_rows(rows_of(part));
        count(part.moments);
    }
    for (const Entries& batch : step.batches) {
        const Moments own = Moments::of(batch.panel, batch.transform.row_weights);
        RFactor centred(step.type, centering(own, step.type));
        centred.add(batch.panel, 0, batch.transform.row_weights);
        factor.merge(centred);
        count(own);
    }
    factor.close();
    state.kept = factor.factor();
    return state;
}

}  // namespace

State step_on_short_rows(const Step& step, Index k) {
    const auto any_state = [&](const auto& test) {
        return std::any_of(step.states.begin(), step.states.end(), test);
    };
    Index rows = 0;
    for (const State& part : step.states) rows += part.moments.rows;
    for (const Entries& batch : step.batches) rows += batch.rows();
    // A Gram matrix that was not enough gets another try each time that the rows have doubled.
    const bool doubled = step.states.empty() ||
                         std::ilogb(double(rows)) > std::ilogb(double(step.states[0].moments.rows));
    if ((doubled && rows > std::min(k + 1, step.cols)) ||
        any_state([](const State& part) { return part.has_gram(); })) {
        State state = with_gram(step);
        state.safe = safe_lengths_after(step, state, k);
        // An R factor cannot bring back what is lost already, and would hide the loss.
        if (!state.safe.empty() ||
            any_state([k](const State& part) { return is_lost_to_squaring(part, k); }))
            return state;
    }
    return with_r_factor(step);
}

}  // namespace rnla::streaming
