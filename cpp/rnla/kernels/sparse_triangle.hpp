// Products and solves with a sparse triangular matrix whose rows and columns are permuted.
#pragma once

#include "rnla/core/matrix.hpp"
#include "rnla/kernels/sparse_columns.hpp"

namespace rnla {

template <class T> struct SparseTriangle {
    // Reading the entries is most of the work, so this many vectors take about as long as one.
    static constexpr Index block = 4;

    bool is_lower;
    SparseColumns<T> beside;  // all but the diagonal
    std::vector<T> diagonal;
    // Where each row and each column of the permuted matrix is in the triangle. None if in place.
    std::vector<int> row_places = {}, column_places = {};

    // The results are by rows.
    Matrix<T> times(ConstView<T> x) const;
    Matrix<T> solve(ConstView<T> b) const;
};

}  // namespace rnla
