// A Gram matrix that is summed over panels: AᴴA over those of rows, or AAᴴ over those of columns.
// It is kept as that of 2^exponent·A, so that the squares stay in range.
#pragma once

#include "rnla/matrix/transform.hpp"

namespace rnla {

class GramSum {
  public:
    GramSum() = default;
    // `type` is the one that the panels are multiplied and summed in.
    GramSum(Side side, EntryType type) : side_(side), type_(type) {}

    auto fields() { return std::tie(side_, type_, exponent_, total_); }

    // Chooses the exponent for a matrix of this norm, which includes what is about to be added.
    void expect(double norm);
    // The transform's means must be the panel's own. In a sum over rows, the weights of the
    // columns are left for release().
    void add(const Panel& panel, const Transform& transform = {});
    // The update of rank one, sign·rowᴴ·row.
    void add_row(const Row& row, double sign = 1);
    // Adds the Gram matrix of 2^exponent times further panels.
    void add_gram(const Panel& gram, int exponent);
    void merge(const GramSum& closed) { add_gram(closed.total_, closed.exponent_); }

    // Brings total() up to date.
    void close();
    const Panel& total() const { return total_; }
    int exponent() const { return exponent_; }
    // The Gram matrix of A·diag(weights) at its own scale. It leaves this empty.
    template <class S> Matrix<S> release(const Weights& weights = {});

  private:
    template <class S> struct Open;
    template <class S> Open<S>& open(Index order);
    template <class S> Matrix<S> take();

    Side side_ = Side::rows;
    EntryType type_ = EntryType::float64;
    int exponent_ = 0;
    Panel total_;                 // of the terms before the last close()
    std::shared_ptr<void> open_;  // and of those since
};

template <class T> void scale_both_sides(View<T> gram, const Weights& weights) {
    scale_rows(gram, weights);
    scale_rows(gram.transposed(), weights);
}

}  // namespace rnla
