// Steps 1 and 2 of a round of nystrom().
#pragma once

#include "rnla/solvers/nystrom.hpp"

namespace rnla {

template <class T> struct Pivots {
    std::vector<Index> indices;
    Matrix<T> lower;  // the Cholesky factor of their block of K - F·Fᴴ
};

struct Proposals {
    std::vector<Index> indices;
    double share;  // of the sum of the weights, for each
};

// So many, with replacement and in proportion to the weights. None if those are all zero.
Proposals proposed_pivots(const std::vector<double>& weights, Index count, Random& random);

// At most `most` of the proposals, for the factor F with these earlier pivots. A proposal whose
// pivot could be due to rounding alone is rejected too.
template <class T>
Pivots<T> accepted_pivots(const KernelMatrix<T>& k, ConstView<T> factor,
                          const std::vector<Index>& earlier, const Proposals& proposals, Index most,
                          Preference preference, Random& random);

template <class T> Matrix<T> select_rows(ConstView<T> a, const std::vector<Index>& rows) {
    Matrix<T> result(Index(rows.size()), a.cols, Order::by_rows);
    for (Index i = 0; i < result.rows; ++i) copy(a.row_range(rows[i], 1), result.row_range(i, 1));
    return result;
}

}  // namespace rnla
