// A matrix whose products are someone else's function, of unknown cost and accuracy.
#pragma once

#include "rnla/operators/operator.hpp"
#include "rnla/reductions/moments.hpp"

namespace rnla {

struct CallbackMatrix {
    Index rows, cols;
    // For Action::forward and Action::adjoint. The result has the type of x, and owns its entries.
    std::function<Panel(Action, const Panel& x)> multiply;
    bool has_adjoint = true;  // otherwise it is to be its own
};

// Two trial products find the magnitude and check the adjoint. Any divisors must be given. It sets
// `transform`.
template <class T>
OperatorPtr<T> callback_operator(const CallbackMatrix& matrix, const Standardization& asked,
                                 Transform& transform);

}  // namespace rnla
