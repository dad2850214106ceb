// A or Aᴴ, scaled by a power of two to a norm near 1. A method that is given this may square what
// it likes, and may take the columns to be the short side.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/operators/fold.hpp"

namespace rnla {

enum class Orientation { as_given, adjoint };

// Scaling down lets a method square, but may flush the short columns of a graded matrix to zero.
// And any scaling takes a pass over each product.
enum class Scaling { up_or_down, only_up, if_far_from_one };

// The orientation with no more columns than rows.
inline Orientation tall_orientation(const Profile& op) {
    return op.rows < op.cols ? Orientation::adjoint : Orientation::as_given;
}

inline Profile oriented(Profile op, Orientation orientation) {
    if (orientation == Orientation::adjoint) std::swap(op.rows, op.cols), op.cancelled_lengths = {};
    return op;
}

template <class T> class NormalizedOperator final : public Operator<T> {
  public:
    // `base` must outlive this.
    NormalizedOperator(const Operator<T>& base, Orientation orientation,
                       Scaling scaling = Scaling::up_or_down);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;
    std::pair<Matrix<T>, Matrix<T>> apply_halves(Action action, ConstView<T> x) const override;
    Matrix<T> gram_matrix(Action action) const override;
    Matrix<Double<T>> gram_in_double(Action action) const override;
    OperatorPtr<Single<T>> in_single(int exponent = 0) const override;
    std::optional<Entries> entries() const override;

    // This is the base, or its adjoint, times 2^exponent.
    const Operator<T>& base() const { return base_; }
    bool is_adjoint() const { return adjoint_; }
    int exponent() const { return exponent_; }

    // Turns an SVD of this, and residuals to go with it, into those of the base.
    void restore(SVD<T>& factors, std::vector<double>& residuals) const;

  private:
    Action on_base(Action action) const;

    const Operator<T>& base_;
    bool adjoint_;
    int exponent_;
    Fold<T> fold_;
};

}  // namespace rnla
