// A growing orthonormal basis V, with which A ≈ A·V·Vᴴ.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/ritz.hpp"
#include "rnla/subspace/start_components.hpp"

namespace rnla {

// All that the driver needs of one.
class GrowingBasis {
  public:
    virtual ~GrowingBasis() = default;

    Index size() const { return size_; }
    Index width() const { return width_; }
    Index dimension() const { return dimension_; }
    bool complete() const { return size_ == dimension_; }
    double captured() const { return captured_; }  // ‖A·V‖_F²

    // Adds a block. The basis must not be complete.
    virtual void grow() = 0;
    // Widens the blocks to come with random directions.
    virtual void widen(Index width) { width_ = width; }
    // The Rayleigh–Ritz check.
    virtual RitzValues ritz_values() = 0;
    // Of the next block, and of a check.
    virtual double growth_cost() const = 0;
    virtual double check_cost() const = 0;

    // Only a Krylov space has the rest. This makes room for so many columns at once.
    virtual void reserve(Index) {}
    // Shrinks the basis to so many Ritz vectors. Follows ritz_values(), and precedes grow().
    virtual void restart(Index) {}
    // StartComponents::rule_out, as of the last check. The basis must not be complete.
    virtual bool rule_out(double, Neighbours, double) const { return false; }

  protected:
    GrowingBasis(Index dimension, Index width) : dimension_(dimension), width_(width) {}

    Index dimension_, width_, size_ = 0;
    double captured_ = 0;
};

template <class T> class Subspace : public GrowingBasis {
  public:
    ConstView<T> basis() const { return v_.col_range(0, size_); }
    // The leading Ritz triplets. Follows ritz_values(), with no growth between.
    virtual Triplets<T> extract(Index count) = 0;

    // Is shown each new block of V with A times it, where that is formed.
    std::function<void(ConstView<T>, ConstView<T>)> observer;

  protected:
    Subspace(const Operator<T>& op, Index width, Random& random)
        : GrowingBasis(op.cols(), width), op_(op), random_(random), v_(op.cols(), 0) {}

    const Operator<T>& op_;
    Random& random_;
    Matrix<T> v_;
};

// Makes `a` at least rows × cols, keeping its leading kept_rows × kept_cols entries.
template <class T>
void enlarge(Matrix<T>& a, Index rows, Index cols, Index kept_rows, Index kept_cols) {
    if (a.rows >= rows && a.cols >= cols) return;
    Matrix<T> larger(rows, cols);
    copy(a.block(0, 0, kept_rows, kept_cols), larger.block(0, 0, kept_rows, kept_cols));
    a = std::move(larger);
}

}  // namespace rnla
