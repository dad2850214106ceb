// A growing orthonormal basis V, with which A ≈ A·V·Vᴴ. The singular triplets of A·V·Vᴴ are its
// Ritz triplets. They satisfy A·v = s·u, so their residual is ‖Aᴴ·u - s·v‖.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/lowrank/operator.hpp"

namespace rnla {

struct RitzValues {
    std::vector<double> values, residuals;  // one of each for every column of V, descending
};

template <class T> struct Approximation {
    SVD<T> factors;
    std::vector<double> residuals;  // empty if not known
    std::optional<double> error;    // relative, in the Frobenius norm
    std::optional<bool> converged;
    std::vector<double> history;
    Index iterations = 0;
};

template <class T> class Subspace {
  public:
    // Is shown each new block of V, and A times it where that is formed.
    using Observer = std::function<void(ConstView<T>, ConstView<T>)>;

    virtual ~Subspace() = default;

    Index size() const { return size_; }
    Index width() const { return width_; }
    bool complete() const { return size_ == op_.cols(); }
    ConstView<T> basis() const { return v_.col_range(0, size_); }
    double captured() const { return captured_; }  // ‖A·V‖_F²

    // Adds a block. The basis must not be complete.
    virtual void grow(const Observer& observer = {}) = 0;
    // Widens the blocks to come with random directions.
    virtual void widen(Index width) { width_ = width; }
    virtual RitzValues ritz_values() = 0;
    // The leading Ritz triplets. Follows ritz_values(), with no growth between.
    virtual Approximation<T> extract(Index count) = 0;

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
void enlarge(Matrix<T>& a, Index rows, Index cols, Index kept_rows, Index kept_cols);

// The Ritz triplets in the span of the orthonormal `v`, by one product. `rotation`, if given,
// receives their right vectors' coordinates in `v`.
template <class T>
SVD<T> ritz_triplets(const Operator<T>& op, Matrix<T> v, Matrix<T>* rotation = nullptr);

// The lengths of the columns of Aᴴ·U - V·S, given Aᴴ·U.
template <class T>
std::vector<double> measure_residuals(const SVD<T>& factors, ConstView<T> adjoint_image);

template <class T> std::vector<double> column_norms(ConstView<T> a);

// The Frobenius distance from A to the leading `count` triplets, where the operator can measure it.
template <class T>
std::optional<double> distance_to(const Operator<T>& op, const SVD<T>& factors, Index count);

// sqrt(1 - Σ s² / norm²), which is right when Uᴴ·A·V = S.
std::optional<double> error_from_values(const std::vector<double>& values,
                                        std::optional<double> norm);

// A block of `width` vectors finds only that many copies of a repeated value. Whether the first
// `count` values hold a cluster that fills the block and lies more than `margin` above the last,
// so that further copies would change the answer. `noise` is the values' rounding level.
bool may_hide_copies(const RitzValues& ritz, Index count, Index width, double margin, double noise);

}  // namespace rnla
