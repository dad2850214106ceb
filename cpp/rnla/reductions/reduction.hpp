// A sum over the panels of a matrix. The same one serves an array, a file and a Dask graph: whoever
// has the panels adds them, in order, to one copy or to several that are then merged.
//
// Besides this interface each has merge(other), and fields(), which is its state as plain data.
#pragma once

#include <functional>

#include "rnla/matrix/panel.hpp"

namespace rnla {

class Reduction {
  public:
    virtual ~Reduction() = default;

    // The panels must hold whole rows, or whole columns.
    virtual Side side() const = 0;
    // `first` is the panel's first row or column in the matrix. The weights are of its own rows.
    virtual void add(const Panel& panel, Index first, const Weights& row_weights) = 0;
    // Must precede a merge into another, and a reading of the state.
    virtual void close() {}
};

// Takes an empty reduction, and gives a closed one of the same kind that has seen every panel.
using Reduce = std::function<std::shared_ptr<Reduction>(std::shared_ptr<Reduction>)>;

inline Reduce reduce_whole(const Panel& whole, const Weights& row_weights = {}) {
    return [whole, row_weights](std::shared_ptr<Reduction> sums) {
        return sums->add(whole, 0, row_weights), sums->close(), sums;
    };
}

template <class R> std::shared_ptr<R> reduced(const Reduce& reduce, R empty) {
    return std::dynamic_pointer_cast<R>(reduce(std::make_shared<R>(std::move(empty))));
}

}  // namespace rnla
