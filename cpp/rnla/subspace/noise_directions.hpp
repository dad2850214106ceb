// Where long columns of A depend on each other, it maps some of their combinations to mere rounding
// errors. Those can be larger than the values of the short columns, and would pass for values.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// An orthonormal basis of such combinations of `columns`, orthogonal to the orthonormal `known`.
// The columns come longest first, and `lengths` are those of all. It takes one product.
template <class T>
Matrix<T> noise_directions(const Operator<T>& op, ConstView<T> known,
                           const std::vector<Index>& columns, const std::vector<double>& lengths);

}  // namespace rnla
