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
    // `start` is orthonormal. It joins the basis as take() multiplies it.
    Davidson(const Operator<T>& op, Matrix<T> start, Random& random);

    Index size() const { return size_; }
    Index waiting() const { return v_.cols - size_; }
    void take(Index count);
    // Of the leading `count` triplets. The residuals leave out what lies along the waiting vectors.
    RitzValues look(Index count);

    // These follow a look, with none waiting. The first adds the residuals of some of its triplets,
    // after a restart if the basis would outgrow `capacity`.
    void expand(const std::vector<Index>& triplets, Index capacity);
    Triplets<T> extract(Index count) const;
    Matrix<T> right_vectors(Index first, Index count) const;
    // Those from `first` on after a power step, which is free.
    Matrix<T> improved_vectors(Index first) const;

  private:
    const Operator<T>& op_;
    Random& random_;
    Matrix<T> v_, left_, image_;  // by rows
    Index size_ = 0;
    Matrix<T> coordinates_, defects_;  // of the last look
    std::vector<double> sizes_;        // of the columns that those triplets are made of
};

}  // namespace rnla
