// A matrix whose products are someone else's function, of unknown cost and accuracy.
#pragma once

#include "rnla/operators/operator.hpp"
#include "rnla/reductions/moments.hpp"
#include "rnla/reductions/reduction.hpp"

namespace rnla {

struct CallbackMatrix {
    Index rows, cols;
    // For Action::forward and Action::adjoint. The result has the type of x, and owns its entries.
    std::function<Panel(Action, const Panel& x)> multiply;
    bool has_adjoint = true;  // otherwise it is to be its own
};

// Two trial products find the magnitude and check the adjoint. Divisors that are not given take
// a product for each line of the short side, and allow no centring. It sets `transform`.
template <class T>
OperatorPtr<T> callback_operator(const CallbackMatrix& matrix, const Standardization& asked,
                                 Transform& transform);

// How many rows of an operator are held at a time: about as many entries as a few squares have.
inline Index band_rows(Index rows, Index cols) {
    const Index side = std::min(rows, cols);
    return std::clamp<Index>(std::max<Index>(1 << 23, 4 * side * side) / cols, 1, rows);
}

// By bands of rows, each of which takes a product for each line of its short side.
Reduce reduce_by_products(const CallbackMatrix& matrix, EntryType type, const Weights& row_weights);

}  // namespace rnla
