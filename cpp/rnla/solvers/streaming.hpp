// The leading values and right vectors of rows that are seen once. How they are kept depends on
// their length: see streaming/short_rows.hpp and streaming/long_rows.hpp.
#pragma once

#include "rnla/reductions/reduction.hpp"
#include "rnla/solvers/streaming/factors.hpp"

namespace rnla {

class Stream final : public Reduction {
  public:
    Stream() = default;
    // The state may come from a pickle of any release.
    explicit Stream(streaming::Options options, streaming::State state = {});
    auto fields() { return std::tie(options_, state_); }

    // Whether rows of this length are short, so that nothing is dropped of them.
    bool is_exact(Index cols) const;
    // How many such rows pay for a step.
    Index step_rows(Index cols) const;
    // A step costs what this many dense entries do, besides those of its panels.
    static constexpr Index step_overhead = 1 << 17;

    // This with more rows, in one step. The streams are closed. The batches are as in Step.
    Stream combined(const std::vector<Stream>& others, const std::vector<Entries>& batches) const;

    // As a reduction, it lets small panels and other streams wait until they are worth a step.
    Side side() const override { return Side::rows; }
    void add(const Panel& panel, Index first, const Weights& row_weights) override;
    void merge(const Stream& other) { others_.push_back(other); }
    void close() override { *this = combined(others_, waiting_); }

    const streaming::State& state() const { return state_; }
    // It must have rows.
    streaming::Factors factors() const;

  private:
    streaming::Options options_;
    streaming::State state_;
    std::vector<Stream> others_;
    std::vector<Entries> waiting_;
    Index waiting_rows_ = 0;
};

}  // namespace rnla
