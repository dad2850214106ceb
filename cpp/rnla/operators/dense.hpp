// A dense matrix in memory, read in place. dense_source.hpp measures one.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// All that follows from the shape and layout.
template <class T> Profile dense_profile(ConstView<T> a, bool shifted = false);

// A - 1·shift, without a look at the entries. `shift` is 1 × n, or empty. A solver needs the
// Frobenius norm, and products do not.
template <class T>
std::shared_ptr<const Operator<T>> dense_block(ConstView<T> a, ConstView<T> shift, double norm = 0,
                                               Glimpse glimpse = {});

}  // namespace rnla
