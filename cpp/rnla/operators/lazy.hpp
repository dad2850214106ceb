// A matrix on disk or on a cluster. Someone else fetches its panels, and hands each to our
// reductions or to a block_operator.
#pragma once

#include "rnla/operators/operator.hpp"
#include "rnla/reductions/first_pass.hpp"

namespace rnla {

// Adds a dense panel to the rows of a result, from `first` on.
using Sink = std::function<void(Index first, const Panel& rows)>;

struct LazyMatrix {
    Index rows, cols;
    bool sparse;                         // as far as is known without reading it
    bool whole_rows, whole_columns;      // what each panel holds as it comes
    bool gathers_rows, gathers_columns;  // what `reduce` can give in few passes and little memory
    bool resident;                       // a pass reads nothing
    // As Reduce, with the weights of all the rows.
    std::function<std::shared_ptr<Reduction>(std::shared_ptr<Reduction>, const Weights&)> reduce;
    // Adds a product of the transformed matrix to `y`, and its first half to `half` if that is
    // given.
    std::function<void(const Transform&, Action, const Panel& x, const Sink& y, const Sink& half)>
        multiply;

    // If this is given, the long vectors stay with the panels: see Operator::long_length(). So does
    // the transform of a wide matrix, whose adjoint is then the one that is multiplied. It makes
    // A·x the basis, without computing it.
    std::function<void(const Transform&, const Panel& x)> imply_basis = {};

    bool is_adjoint() const { return imply_basis && rows < cols; }
    Reduce reduce_with(const Weights& row_weights) const {
        return [this, row_weights](std::shared_ptr<Reduction> empty) {
            return reduce(std::move(empty), row_weights);
        };
    }
};

// Before the first pass.
template <class T> Profile lazy_profile(const LazyMatrix& matrix);

FirstPass pass_over(const LazyMatrix& matrix, const PassRequest& request);

// After it. The matrix must outlive the result.
template <class T>
OperatorPtr<T> lazy_operator(Profile profile, const LazyMatrix& matrix, const PassRequest& request,
                             const FirstPass& found);

}  // namespace rnla
