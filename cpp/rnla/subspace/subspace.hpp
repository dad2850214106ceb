// A growing orthonormal basis V, with which A ≈ A·V·Vᴴ.
#pragma once

#include <functional>

#include "rnla/core/random.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

template <class T> class Subspace {
  public:
    // Is shown each new block of V, and A times it where that is formed.
    using Observer = std::function<void(ConstView<T>, ConstView<T>)>;

    virtual ~Subspace() = default;

    Index size() const { return size_; }
    Index width() const { return width_; }
    Index dimension() const { return op_.cols(); }
    bool complete() const { return size_ == dimension(); }
    ConstView<T> basis() const { return v_.col_range(0, size_); }
    double captured() const { return captured_; }  // ‖A·V‖_F²

    // Adds a block. The basis must not be complete.
    virtual void grow(const Observer& observer = {}) = 0;
    // Widens the blocks to come with random directions.
    virtual void widen(Index width) { width_ = width; }
    virtual RitzValues ritz_values() = 0;
    // The leading Ritz triplets. Follows ritz_values(), with no growth between.
    virtual Triplets<T> extract(Index count) = 0;

    // Rough costs, in flops.
    virtual double growth_cost() const = 0;
    virtual double ritz_cost() const = 0;

  protected:
    Subspace(const Operator<T>& op, Index width, Random& random)
        : op_(op), random_(random), v_(op.cols(), 0), width_(width) {}

    const Operator<T>& op_;
    Random& random_;
    Matrix<T> v_;
    Index size_ = 0, width_;
    double captured_ = 0;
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
