// Block Davidson with no preconditioner (Crouzeix, Philippe and Sadkane 1994), on a Hermitian A or
// on AᴴA: the basis grows by the residuals of the Ritz vectors that are not yet good enough, and no
// others. It suits a start that is nearly right. The products are kept, so the vectors take no
// more.
//
// Unlike a Krylov space of random vectors, it says nothing about what it has missed.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

template <class T> class Davidson {
  public:
    Davidson(const Operator<T>& op, Form form, Random& random);

    Index size() const { return v_.cols; }
    bool complete() const { return size() == op_.cols(); }
    // Takes vectors of any scale into the basis, as far as there is room.
    void add(Matrix<T> block);
    // Of the `count` most wanted Ritz vectors, by descending value.
    RitzValues ritz_values(Index count, Ends ends);

    // These follow that. The first adds the residuals of some of those vectors, after a restart if
    // the basis would outgrow `capacity`.
    void expand(const std::vector<Index>& which, Index capacity);
    Matrix<T> vectors(Index first, Index count) const;
    // For AᴴA: the leading triplets, and the vectors after those with a power step, which is free.
    Triplets<T> extract(Index count) const;
    Matrix<T> further_vectors(Index first) const;

  private:
    const Operator<T>& op_;
    Form form_;
    Random& random_;
    Matrix<T> v_, left_, image_;         // V, for AᴴA also A·V, and the whole product
    Matrix<T> coordinates_, residuals_;  // of the last check
    std::vector<double> levels_;         // the size of the columns that its vectors are made of
};

}  // namespace rnla
