// A matrix on disk or on a cluster. Someone else reads it a block at a time, and has our kernels
// centre, scale and multiply each block. The first pass has been made.
#pragma once

#include <functional>

#include "rnla/operators/operator.hpp"

namespace rnla {

// Where the products leave their long vectors: see Abilities.
enum class LongVectors { local, remote };

template <class T> struct Stream {
    Index rows, cols;
    double norm;
    // Adds a product to y. Where `first` is not empty, also adds the first of the two products.
    std::function<void(Action, ConstView<T> x, View<T> y, View<T> first)> multiply;
    // The one of Action::gram and Action::cogram that it takes, if any.
    std::optional<Action> one_pass = Action::gram;
    std::vector<double> cancelled = {};  // for each column, or one figure for all

    // Of the short side, if the first pass has summed it. It must outlive the operator.
    ConstView<Double<T>> gram = {};
    // A pass that sums it in double precision: given if the first pass has done so in single, or
    // has left it to the plan.
    std::function<Matrix<Double<T>>()> sum_gram = {};
    bool multiplies_by_gram = false;  // then no product measures its errors
    // If given: sets y to AᴴA·x for factor·A, whose entries are rounded to single precision.
    std::function<void(double factor, ConstView<Single<T>> x, View<Single<T>> y)> multiply_rounded =
        {};

    LongVectors long_vectors = LongVectors::local;
    // For remote ones: makes A·x the basis, without computing it.
    std::function<void(ConstView<T> x)> imply_basis = {};
};

template <class T> std::shared_ptr<const Operator<T>> streamed(Stream<T> stream);

}  // namespace rnla
