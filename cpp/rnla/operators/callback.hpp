// A matrix whose products are someone else's function.
#pragma once

#include <functional>

#include "rnla/operators/operator.hpp"

namespace rnla {

template <class T> using ProductCallback = std::function<void(Action, ConstView<T>, View<T>)>;

// A user's products, of unknown cost and accuracy. The callback sees Action::forward and
// Action::adjoint. Two trial products find the magnitude and check the adjoint.
template <class T>
Source<T> matrix_free_source(Index rows, Index cols, ProductCallback<T> callback, bool center,
                             const std::vector<double>& divisors = {});

// The same for a square matrix that is to be its own adjoint. The callback sees Action::forward.
template <class T> Source<T> self_adjoint_source(Index order, ProductCallback<T> callback);

}  // namespace rnla
