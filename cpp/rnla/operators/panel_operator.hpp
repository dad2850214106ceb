// A panel under a transform, as an operator in any precision. A matrix in memory is one of these,
// and so is each block of a lazy one for as long as it is multiplied.
#pragma once

#include "rnla/operators/fold.hpp"

namespace rnla {

// The panel has been checked. `gram` is that of the short side, if it is at hand.
template <class T>
OperatorPtr<T> panel_operator(Profile profile, Entries entries, Means means, Panel gram = {});

// For products alone.
template <class T>
OperatorPtr<T> block_operator(const Panel& panel, const Transform& transform = {}) {
    return panel_operator<T>(Profile::plain<T>(panel.rows, panel.cols), {panel, transform},
                             Means::foreign);
}

}  // namespace rnla
