// A[:, order] ≈ Q R, in economy size.
#pragma once

#include <optional>

#include "rnla/core/random.hpp"
#include "rnla/factor/greedy_pivoting.hpp"
#include "rnla/factor/tall_qr.hpp"

namespace rnla {

template <class T> class PivotedQR {
  public:
    // Works on a copy. Pivots are greedy, or with `random` taken from a sketch.
    PivotedQR(ConstView<T> a, PivotLimit limit, Random* random = nullptr);

    Index rank() const { return r_.rows; }
    const std::vector<Index>& order() const { return order_; }
    Matrix<T>& r() { return r_; }
    // The leading `columns` columns of Q.
    Matrix<T> q(Index columns) const;

  private:
    Index rows_;
    // A tall matrix is reduced first, without pivoting: its R has the same pivots.
    std::optional<TallQR<T>> reduction_;
    Matrix<T> storage_, r_;
    HouseholderQR<T> qr_;
    std::vector<Index> order_;
};

}  // namespace rnla
