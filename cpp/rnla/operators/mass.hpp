// A matrix B whose rows are weighted by a Hermitian positive definite M, such as a mass matrix. It
// stands for F·B with FᴴF = M, but M is never factored: Bᴴ·M·B needs only its products, and the
// long vectors stay here, in a basis that is orthonormal in M. See Operator::long_length().
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

struct NotPositiveDefinite : std::invalid_argument {
    explicit NotPositiveDefinite(Side side);
};

// The given matrix is D·M·D, where M has a unit diagonal. D is then a vector of weights like any
// other, and takes out of M the sizes of a mesh's elements.
class Mass {
  public:
    // `roots` is the diagonal of D.
    Mass(Panel matrix, Side side, Weights roots);

    const Panel& given() const { return matrix_; }
    Side side() const { return side_; }

    // M·X, and the lengths in M of the columns of X. They are found in double precision.
    template <class T> Matrix<T> times(ConstView<T> x) const;
    template <class T> std::vector<double> lengths(ConstView<T> x) const;

  private:
    Panel matrix_;
    Side side_;
    Transform to_unit_diagonal_;
};

// B is the base for a mass matrix of its rows, and otherwise its adjoint. If it is wide, it gets
// rows of zeros.
template <class T> class MassOperator final : public Operator<T> {
  public:
    MassOperator(OperatorPtr<T> base, Mass mass);

    void multiply(Action action, ConstView<T> x, View<T> y) const override;

    // The vectors that have these coordinates.
    Matrix<T> expanded(ConstView<T> coordinates) const;
    // B alone, for Action::forward.
    FunctionOperator<T> unweighted() const;

  private:
    Action to_long() const {
        return mass_.side() == Side::rows ? Action::forward : Action::adjoint;
    }
    Action to_short() const {
        return mass_.side() == Side::rows ? Action::adjoint : Action::forward;
    }
    std::optional<double> exact_norm() const;
    // Replaces the basis by one for this block.
    Matrix<Double<T>> coordinates_of(ConstView<Double<T>> block) const;

    OperatorPtr<T> base_;
    Mass mass_;
    mutable Matrix<Double<T>> basis_;
};

}  // namespace rnla
