// The part of a transform that is folded into the vectors: its deferred means, its weights and its
// power of two. It turns the products of a matrix S into those of
//
//     2^exponent · diag(row_weights) · (S - 1·deferred) · diag(weights)
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// What the deferred means are to S.
enum class Means {
    exact,    // its own, so that subtracting them is a projection
    rough,    // its own, but from sums whose rounding errors are unknown
    foreign,  // those of a matrix that it is some rows of, or with other weights
};

template <class T> class Fold {
  public:
    // The inner weights go twice between the halves of a Gram product.
    using Products = std::function<void(Action, ConstView<T> x, View<T> y, const Weights& inner)>;

    Fold(const Transform& transform, Index rows, Means means);

    // Otherwise a Gram action has to be taken in halves.
    bool takes(Action action) const;
    void multiply(const Products& products, Action action, ConstView<T> x, View<T> y) const;

  private:
    void remove_means(View<T> block) const;

    // With e for the unit vector along the row weights, centring subtracts e·w.
    Matrix<T> e_, w_;
    Means means_;
    Weights row_weights_, weights_;
    int exponent_;
    bool moderate_;
};

}  // namespace rnla
