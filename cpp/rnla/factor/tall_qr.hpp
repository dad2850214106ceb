// Householder QR of a tall matrix, as a tree of blocks of rows that each fit in cache (TSQR:
// Demmel, Grigori, Hoemmen and Langou 2012).
#pragma once

#include <memory>

#include "rnla/factor/householder.hpp"

namespace rnla {

template <class T> class TallQR {
  public:
    // Factors A·2^exponent, in a copy. A has no more columns than rows.
    explicit TallQR(ConstView<T> a, int exponent = 0);

    Matrix<T> r() const;
    // out = Q·top, for the economy-size Q.
    void expand(ConstView<T> top, View<T> out) const;

  private:
    Index first_row(Index leaf) const { return rows_ * leaf / Index(leaves_.size()); }

    Index rows_, cols_;
    Matrix<T> storage_;
    std::vector<HouseholderQR<T>> leaves_;
    std::unique_ptr<TallQR> parent_;  // of the leaves' R factors, stacked
};

}  // namespace rnla
