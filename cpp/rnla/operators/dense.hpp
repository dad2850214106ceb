// Which kernels multiply a dense panel, and what they cost.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// The least block that hides a read from memory.
constexpr Index streamed_reals = 8;

// By entries that have only a fill, a shift and, if they are rounded to T, an exponent. The inner
// weights go twice between the halves of a Gram product.
template <class T>
void multiply_dense(const Entries& a, Action action, ConstView<T> x, View<T> y,
                    const Weights& inner);

template <class T> Profile dense_profile(const Panel& panel);

}  // namespace rnla
