// Block Davidson on AᴴA with no preconditioner (Crouzeix, Philippe and Sadkane 1994): the basis
// grows by the residuals of the triplets that are not yet good enough, and no others. It suits a
// start that is nearly right. A·V and AᴴA·V are kept, so the triplets take no further product.
//
// Unlike a Krylov space of random vectors, it says nothing about what it has missed.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

template <class T> class Davidson {
  public:
    Davidson(const Operator<T>& op, Random& random) : op_(op), random_(random), v_(op.cols(), 0) {}

    Index size() const { return v_.cols; }
    // The columns are orthonormal, and orthogonal to the basis.
    void add(ConstView<T> block);
    // Of the leading `count` triplets. The span of `known` is left out of their residuals.
    RitzValues look(Index count, ConstView<T> known = {});

    // These follow a look. The first adds the residuals of some of its triplets, after a restart if
    // the basis would outgrow `capacity`.
    void expand(const std::vector<Index>& triplets, Index capacity);
    Triplets<T> extract() const;

  private:
    const Operator<T>& op_;
    Random& random_;
    Matrix<T> v_, left_, image_;
    Matrix<T> coordinates_, defects_;  // of the last look
    std::vector<double> sizes_;        // of the columns that those triplets are made of
};

}  // namespace rnla
