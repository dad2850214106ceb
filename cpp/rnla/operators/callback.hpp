// A matrix whose products are someone else's function: matrix-free, on disk, or on a cluster.
#pragma once

#include <functional>

#include "rnla/operators/operator.hpp"

namespace rnla {

template <class T> using ProductCallback = std::function<void(Action, ConstView<T>, View<T>)>;

// A user's products, of unknown cost and accuracy. The callback sees Action::forward and
// Action::adjoint. Two trial products find the magnitude and check the adjoint.
template <class T>
Source<T> matrix_free_source(Index rows, Index cols, ProductCallback<T> callback, bool center);

// Where the products of a streamed matrix leave their long vectors: see Abilities.
enum class LongVectors { local, remote };

// A matrix that is read a block of rows at a time, and multiplied by our own kernels. The callback
// sees Action::gram too, and does any centring itself.
template <class T>
Source<T> streamed_source(Index rows, Index cols, ProductCallback<T> callback, double norm,
                          LongVectors long_vectors);

}  // namespace rnla
