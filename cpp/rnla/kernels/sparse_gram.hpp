// The Gram matrix of a sparse matrix P, a panel of rows at a time. A panel with few entries is
// multiplied pair by pair (Gustavson 1978). A fuller one meets dense tiles of itself, in vectors.
#pragma once

#include "rnla/core/matrix.hpp"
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

// Pᴴ·P
template <class T> Matrix<T> sparse_gram(const SparseRows<T>& s, const SparseGramPlan& plan);

}  // namespace rnla
