// A matrix whose products are someone else's function: matrix-free, on disk, or on a cluster.
#pragma once

#include "rnla/lowrank/centered_operator.hpp"

namespace rnla {

// Sees Action::gram only if the traits say that passes are costly, and never Action::cogram.
template <class T> using ProductCallback = std::function<void(Action, ConstView<T>, View<T>)>;

// Without a norm in `traits`, two trial products find the magnitude and check the adjoint.
template <class T>
Source<T> callback_source(Index rows, Index cols, OperatorTraits traits,
                          ProductCallback<T> callback, bool center);

}  // namespace rnla
