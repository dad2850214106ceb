// What the iterative algorithms know of a matrix: its products with blocks of vectors.
#pragma once

#include <functional>
#include <optional>

#include "rnla/core/matrix.hpp"

namespace rnla {

enum class Action {
    forward,  // A·X
    adjoint,  // Aᴴ·X
    gram,     // Aᴴ·A·X
    cogram    // A·Aᴴ·X
};

struct OperatorTraits {
    std::optional<double> norm;  // Frobenius
    double magnitude = 0;        // the norm, or a guess within a few powers of ten
    // The norm of what cancels inside each product. Rounding errors are eps times this, too.
    double hidden = 0;
    double column_flops = 0;  // the cost of one product with one vector
    Index block = 8;          // the narrowest block that is multiplied efficiently
    bool dense = false;       // has gram_matrix(), and a cheap materialize()
    bool foreign = false;     // someone else's arithmetic, so results are to be checked
    // A pass costs more than its arithmetic, and Action::gram takes only one.
    bool costly_passes = false;
    // Columns of length `rows` stay where they were computed. A forward product then yields its
    // coordinates in an orthonormal basis of its own, a square matrix, and an adjoint product
    // takes coordinates in the latest such basis.
    bool remote = false;
};

template <class T> class Operator {
  public:
    virtual ~Operator() = default;

    Index rows() const { return rows_; }
    Index cols() const { return cols_; }
    const OperatorTraits& traits() const { return traits_; }

    Matrix<T> apply(Action action, ConstView<T> x) const {
        const bool long_result = action == Action::forward || action == Action::cogram;
        Matrix<T> y(!long_result ? cols_ : traits_.remote ? x.cols : rows_, x.cols, Order::by_rows);
        multiply(action, x, y);
        return y;
    }

    virtual void multiply(Action action, ConstView<T> x, View<T> y) const = 0;

    // A, or Aᴴ, as a dense matrix.
    virtual Matrix<T> materialize(bool adjoint) const {
        const Index n = adjoint ? rows_ : cols_;
        return apply(adjoint ? Action::adjoint : Action::forward,
                     Matrix<T>::identity(n, n, Order::by_rows));
    }

    // Aᴴ·A for Action::gram, A·Aᴴ for Action::cogram, by columns.
    virtual Matrix<T> gram_matrix(Action action) const {
        const Index n = action == Action::gram ? cols_ : rows_;
        Matrix<T> gram(n, n);
        multiply(action, Matrix<T>::identity(n, n, Order::by_rows), gram);
        return gram;
    }

    // ‖A - left·right‖_F entry by entry, where that is possible at a reasonable cost.
    virtual std::optional<double> distance(ConstView<T> /*left*/, ConstView<T> /*right*/) const {
        return std::nullopt;
    }

  protected:
    Operator(Index rows, Index cols, OperatorTraits traits = {})
        : rows_(rows), cols_(cols), traits_(traits) {}

    // Action::gram or Action::cogram as two products.
    void multiply_twice(Action action, ConstView<T> x, View<T> y) const {
        const bool gram = action == Action::gram;
        multiply(gram ? Action::adjoint : Action::forward,
                 apply(gram ? Action::forward : Action::adjoint, x), y);
    }

    Index rows_, cols_;
    OperatorTraits traits_;
};

// Called with the iteration, counted from 1, and the error so far. It may throw.
using Progress = std::function<void(Index, double)>;

}  // namespace rnla
