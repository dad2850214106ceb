// The rows of [A, b] in bands of similar length, each reduced to an R factor of its own. One factor
// for all would have the rounding errors of the longest rows in every entry.
#pragma once

#include "rnla/operators/source.hpp"
#include "rnla/reductions/r_factor.hpp"

namespace rnla {

// A problem with the solution and the residual of the given one.
struct Bands {
    Panel rows, sides;
    // Of the bands that come first. Each further row is a band of its own.
    std::vector<Index> heights = {};

    // From the lengths of the rows in any units, that of the longest in each one's band.
    std::vector<double> levels(std::vector<double> lengths) const;
};

class BandedRFactors final : public Reduction {
  public:
    BandedRFactors() = default;
    // `b` is in double precision, and has its weights. It is let go by close(), so that no result
    // carries it.
    explicit BandedRFactors(Panel b) : b_(std::move(b)) {}
    auto fields() { return std::tie(b_, keys_, factors_); }

    Side side() const override { return Side::rows; }
    void add(const Panel& panel, Index first, const Weights& row_weights) override;
    void merge(const BandedRFactors& other);
    void close() override;
    // After close(), for an A of so many columns. Throws InputTooLarge.
    Bands stacked(Index cols) const;

  private:
    template <class D> void add_dense(ConstView<D> rows, Index cols);
    RFactor& band(double key);

    Panel b_;
    std::vector<double> keys_;  // which descend, with the lengths of the rows
    std::vector<RFactor> factors_;
};

// In one pass.
inline Bands reduce_to_bands(const Source& a, const Panel& b) {
    return reduced(a.reduce(), BandedRFactors(b))->stacked(a.cols());
}

}  // namespace rnla
