#include "rnla/solvers/streaming.hpp"

#include "rnla/core/tuning.hpp"
#include "rnla/matrix/sparse_panel.hpp"
#include "rnla/solvers/streaming/long_rows.hpp"
#include "rnla/solvers/streaming/short_rows.hpp"

namespace rnla {

Stream::Stream(streaming::Options options, streaming::State state)
    : options_(options), state_(std::move(state)) {
    if (state_.bound > 0 && state_.lost.empty())
        state_.lost = streaming::inferred_losses(state_, options_.center);
}

bool Stream::is_exact(Index cols) const {
    return cols <= std::max(tuning.stream_short_row, 2 * options_.working_rank());
}

Index Stream::step_rows(Index cols) const {
    return is_exact(cols) ? cols : 2 * options_.working_rank();
}

Stream Stream::combined(const std::vector<Stream>& others,
                        const std::vector<Entries>& batches) const {
    streaming::Step step{{}, batches, EntryType::float64, 0};
    const auto note = [&](EntryType type, Index cols) {
        if (step.cols > 0 && cols != step.cols)
            throw std::invalid_argument("a stream's rows must all have one length");
        step.type = std::max(step.type, in_double(type)), step.cols = cols;
    };
    const auto take = [&](const streaming::State& state) {
        if (state.moments.rows == 0) return;
        note(state.type, state.cols());
        step.states.push_back(state);
    };
    take(state_);
    for (const Stream& other : others) take(other.state_);
    for (const Entries& batch : batches) note(batch.panel.type, batch.cols());

    if (batches.empty() && step.states.size() <= 1)
        return Stream(options_, step.states.empty() ? state_ : step.states[0]);
    return Stream(options_, is_exact(step.cols) ? step_on_short_rows(step, options_.k)
                                                : step_on_long_rows(step, options_));
}

void Stream::add(const Panel& panel, Index, const Weights& row_weights) {
    waiting_rows_ += panel.rows;
    if (waiting_rows_ >= std::max(step_rows(panel.cols), step_overhead / panel.cols)) {
        waiting_.push_back({panel, Transform::of_rows(row_weights)});
        return close();
    }
    frobenius_norm(panel);  // so that a NaN is reported with the panel that has it
    waiting_.push_back({owned_copy(panel), Transform::of_rows(row_weights)});
}

streaming::Factors Stream::factors() const {
    return factors_of(state_, options_, is_exact(state_.cols()));
}

}  // namespace rnla
