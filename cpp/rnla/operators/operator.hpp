// What the iterative algorithms know of a matrix: its products with blocks of vectors.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>

#include "rnla/kernels/elementwise.hpp"
#include "rnla/operators/entries.hpp"
#include "rnla/operators/profile.hpp"

namespace rnla {

enum class Action {
    forward,  // A·X
    adjoint,  // Aᴴ·X
    gram,     // Aᴴ·A·X
    cogram    // A·Aᴴ·X
};

inline bool is_twofold(Action action) { return action == Action::gram || action == Action::cogram; }

// The one of Action::gram and Action::cogram that has the smaller matrix.
inline Action short_side_action(const Profile& op) {
    return op.rows >= op.cols ? Action::gram : Action::cogram;
}

template <class D> class GramSum;

template <class T> class Operator {
  public:
    virtual ~Operator() = default;

    Index rows() const { return profile_.rows; }
    Index cols() const { return profile_.cols; }
    const Profile& profile() const { return profile_; }

    // The rows that a block of `width` long vectors has here: see Abilities.
    Index long_length(Index width) const {
        return profile_.can.share_long_vectors ? rows() : width;
    }

    Matrix<T> apply(Action action, ConstView<T> x) const {
        const bool long_result = action == Action::forward || action == Action::cogram;
        Matrix<T> y(long_result ? long_length(x.cols) : cols(), x.cols, Order::by_rows);
        multiply(action, x, y);
        return y;
    }

    virtual void multiply(Action action, ConstView<T> x, View<T> y) const = 0;

    // For Action::gram or Action::cogram: the first of its two products, and the result.
    virtual std::pair<Matrix<T>, Matrix<T>> apply_both(Action action, ConstView<T> x) const {
        const bool gram = action == Action::gram;
        Matrix<T> first = apply(gram ? Action::forward : Action::adjoint, x),
                  second = apply(gram ? Action::adjoint : Action::forward, first);
        return {std::move(first), std::move(second)};
    }

    // A, or Aᴴ, as a dense matrix.
    virtual Matrix<T> materialize(bool adjoint) const {
        const Index n = adjoint ? rows() : cols();
        return apply(adjoint ? Action::adjoint : Action::forward,
                     Matrix<T>::identity(n, n, Order::by_rows));
    }

    // They live as long as this does.
    virtual std::optional<Entries<T>> entries() const { return std::nullopt; }

    // Aᴴ·A for Action::gram, A·Aᴴ for Action::cogram, by columns.
    virtual Matrix<T> gram_matrix(Action action) const {
        const Index n = action == Action::gram ? cols() : rows();
        Matrix<T> gram(n, n);
        multiply(action, Matrix<T>::identity(n, n, Order::by_rows), gram);
        return gram;
    }

    // The same in double precision, if the profile has a cost for it.
    virtual Matrix<Double<T>> widened_gram(Action) const { return {}; }

    // ‖A - left·right‖_F entry by entry, where that is possible at a reasonable cost.
    virtual std::optional<double> distance(ConstView<T> left, ConstView<T> right) const {
        return weighted_distance({}, left, right);
    }

    // The next three are for A with its columns weighed, which cannot be had from the plain forms.
    virtual std::optional<double> weighted_distance(const Weights&, ConstView<T> /*left*/,
                                                    ConstView<T> /*right*/) const {
        return std::nullopt;
    }

    virtual void multiply_weighted_cogram(const Weights& weights, ConstView<T> x, View<T> y) const {
        const Matrix<T> first = apply(Action::adjoint, x);
        scale_rows(first, weights), scale_rows(first, weights);
        multiply(Action::forward, first, y);
    }

    // There are weights only if the sum is for Action::cogram.
    virtual void add_gram(const Weights&, GramSum<Double<T>>&) const {
        throw std::logic_error("this operator has no entries to add");
    }

    // Each column's part of Rounding::cancelled, if that is known.
    virtual std::vector<double> cancelled_lengths() const { return {}; }

    // factor·A with its entries rounded to single precision as they are read, or null. `factor` is
    // a power of two that brings the norm near 1. This must outlive the result.
    virtual std::shared_ptr<const Operator<Single<T>>> rounded(double /*factor*/) const {
        return nullptr;
    }

    // What follows from the shape and the scalar type.
    static Profile plain_profile(Index rows, Index cols) {
        Profile profile;
        profile.rows = rows, profile.cols = cols;
        profile.cost.term_flops = 2 * parts<T> * parts<T>;
        profile.rounding.eps = eps<T>;
        return profile;
    }

  protected:
    explicit Operator(const Profile& profile) : profile_(profile) {}
    Operator(Index rows, Index cols) : profile_(plain_profile(rows, cols)) {}

    // Action::gram or Action::cogram as two products.
    void multiply_twice(Action action, ConstView<T> x, View<T> y) const {
        const bool gram = action == Action::gram;
        multiply(gram ? Action::adjoint : Action::forward,
                 apply(gram ? Action::forward : Action::adjoint, x), y);
    }

    Profile profile_;
};

// An operator as the user gave it, with the means that it leaves out of its columns (1 × n) and
// what it divides them by, if any.
template <class T> struct Source {
    std::shared_ptr<const Operator<T>> op;
    Matrix<T> mean;
    std::vector<double> divisors = {};
};

}  // namespace rnla
