// A or Aᴴ, scaled by a power of two to a norm near 1. A method that is given this kind
// may square what it likes, and may take the columns to be the short side.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

enum class Orientation { as_given, adjoint };

// Scaling down lets a method square, but may flush the short columns of a graded matrix to zero.
// And any scaling takes a pass over each product.
enum class Scaling { up_or_down, only_up, if_far_from_one };

// The orientation with no more columns than rows, if the operator can be turned.
inline Orientation tall_orientation(const Profile& op) {
    return op.rows < op.cols && op.can.share_long_vectors ? Orientation::adjoint
                                                          : Orientation::as_given;
}

inline Profile oriented(Profile op, Orientation orientation) {
    if (orientation == Orientation::adjoint) std::swap(op.rows, op.cols);
    return op;
}

// Whether an operator with a norm of about 2^exponent has Gram products that may leave the range.
template <class T> bool is_extreme(int exponent) {
    return std::abs(exponent) > std::numeric_limits<Real<T>>::max_exponent / 4;
}

template <class T> class NormalizedOperator final : public Operator<T> {
  public:
    NormalizedOperator(const Operator<T>& base, Orientation orientation,
                       Scaling scaling = Scaling::up_or_down);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;
    std::pair<Matrix<T>, Matrix<T>> apply_both(Action action, ConstView<T> x) const override;
    Matrix<T> materialize(bool adjoint) const override;
    std::optional<Entries<T>> entries() const override;
    Matrix<T> gram_matrix(Action action) const override;
    Matrix<Double<T>> widened_gram(Action action) const override;
    std::optional<double> distance(ConstView<T> left, ConstView<T> right) const override;
    std::vector<double> cancelled_lengths() const override;

    // The base in single precision, not turned, or null.
    std::shared_ptr<const Operator<Single<T>>> rounded_base() const {
        return extreme() ? nullptr : base_.rounded(std::ldexp(1.0, exponent_));
    }

    // This is the base times 2^exponent.
    int exponent() const { return exponent_; }
    Matrix<T> materialize_unscaled() const { return base_.materialize(adjoint_); }

    // Turns an SVD of this, and residuals to go with it, into those of the base.
    void restore(SVD<T>& factors, std::vector<double>& residuals) const;

  private:
    Action on_base(Action action) const;
    bool extreme() const { return is_extreme<T>(exponent_); }

    const Operator<T>& base_;
    bool adjoint_;
    int exponent_;
};

}  // namespace rnla
