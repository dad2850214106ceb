// A dense matrix in memory, read in place.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// Measures the norm, and with `center` the means. Throws NonFiniteInput.
template <class T> Source<T> dense_source(ConstView<T> a, bool center);

// dense_source(a, false) and A·omega, from one pass over A. Where the entries are so large or small
// that A has to be scaled first, the product is left empty.
template <class T>
std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T> a, ConstView<T> omega);

// A - 1·shift for its products alone, without a look at the entries. `shift` is 1 × n, or empty.
template <class T>
std::shared_ptr<const Operator<T>> dense_block(ConstView<T> a, ConstView<T> shift);

}  // namespace rnla
