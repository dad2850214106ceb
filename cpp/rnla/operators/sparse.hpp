// Which kernels multiply a sparse panel, and what they cost.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// As multiply_dense, with no shift.
template <class T>
void multiply_sparse(const Entries& a, Action action, ConstView<T> x, View<T> y,
                     const Weights& inner);

template <class T> Profile sparse_profile(const Panel& panel);

}  // namespace rnla
