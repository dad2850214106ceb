// The Gram matrix of a sparse matrix P, a panel of rows at a time. A panel with few entries is
// multiplied pair by pair (Gustavson 1978). A fuller one meets dense tiles of itself, in vectors.
#pragma once

#include <memory>

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

struct SparseGramPlan {
    bool transposed;  // P is the transpose of the stored rows
    bool sorted;      // their indices ascend
    bool by_tiles;
    Index height;  // of a panel
    double cost;
};

template <class T>
SparseGramPlan plan_sparse_gram(const SparseRows<T>& s, bool transposed, bool sorted);

// The sum of Pᴴ·P over several matrices, with their rows weighed.
template <class T> class SparseGramSum {
  public:
    SparseGramSum();
    ~SparseGramSum();

    bool is_empty() const { return !sums_[0] && !sums_[1]; }
    void add(const SparseRows<T>& s, const SparseGramPlan& plan, const Weights& weights = {});
    // Leaves the sum empty.
    Matrix<T> release();

  private:
    class Bands;
    std::unique_ptr<Bands> sums_[2];  // by pairs, and by tiles
};

// Pᴴ·P
template <class T> Matrix<T> sparse_gram(const SparseRows<T>& s, const SparseGramPlan& plan) {
    SparseGramSum<T> sum;
    sum.add(s, plan);
    return sum.release();
}

}  // namespace rnla
