// A dense matrix in memory, read in place.
#pragma once

#include "rnla/lowrank/centered_operator.hpp"

namespace rnla {

// Measures the norm, and with `center` the means. Throws NonFiniteInput.
template <class T> Source<T> dense_source(ConstView<T> a, bool center);

// A - 1·shift for its products alone, without a look at the entries. `shift` is 1 × n, or empty.
template <class T>
std::shared_ptr<const Operator<T>> dense_block(ConstView<T> a, ConstView<T> shift);

}  // namespace rnla
