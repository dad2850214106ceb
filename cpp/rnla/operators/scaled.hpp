// A with each column divided by a number of its own, for any kind of A.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// The divisors that are asked for. An empty list stands for each column's root mean square.
using ColumnScale = std::optional<std::vector<double>>;

// `given`, or else those root mean squares, rounded to T. `lengths` are about `mean`, which may be
// empty. A column that is no more than the rounding errors of its mean gets 1.
template <class T>
std::vector<double> divisors_of(std::vector<double> given, const std::vector<double>& lengths,
                                ConstView<T> mean, Index rows);

// The reciprocals, or zero for a column that is known to be zero.
Weights weights_of(const std::vector<double>& divisors, const std::vector<double>& lengths = {});

template <class T> void scale_both_sides(View<T> gram, const Weights& weights) {
    scale_rows(gram, weights);
    scale_rows(gram.transposed(), weights);
}

// The `lengths` of the columns of A give the norm. A solver needs that, and products do not.
template <class T>
std::shared_ptr<const Operator<T>> scaled(std::shared_ptr<const Operator<T>> op,
                                          const std::vector<double>& divisors,
                                          const std::vector<double>& lengths);

// Where they are unknown, two trial products find the magnitude.
template <class T>
std::shared_ptr<const Operator<T>> scaled_unseen(std::shared_ptr<const Operator<T>> op,
                                                 const std::vector<double>& divisors);

}  // namespace rnla
