// The R of a QR factorisation, over panels of whole rows. Unlike a Gram matrix it squares nothing.
// It is kept in double precision.
#pragma once

#include "rnla/matrix/entries.hpp"
#include "rnla/reductions/reduction.hpp"

namespace rnla {

class RFactor final : public Reduction {
  public:
    RFactor() = default;
    // Of the transformed rows, whose weights come with them. `type` is real or complex, as they
    // are.
    explicit RFactor(EntryType type, Transform transform = {})
        : type_(in_double(type)), transform_(std::move(transform)) {
        transform_.row_weights = {};
    }
    auto fields() { return std::tie(type_, transform_, waiting_); }

    // How many rows of this length are factored together.
    static Index band_height(Index cols) { return std::max(4 * cols, (Index(1) << 20) / cols); }

    Side side() const override { return Side::rows; }
    void add(const Panel& panel, Index first, const Weights& row_weights) override;
    // Dense rows that need no transform. Unless they have an owner, they must last until close().
    void add_rows(const Panel& rows);
    void merge(const RFactor& other);
    void close() override;
    // After close(). If the rows were no more than the columns, it is those rows.
    const Panel& factor() const { return waiting_.front(); }

  private:
    Index waiting_rows() const;

    EntryType type_ = EntryType::float64;
    Transform transform_;
    std::vector<Panel> waiting_;
};

}  // namespace rnla
