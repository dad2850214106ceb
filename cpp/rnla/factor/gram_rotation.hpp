// A unitary V that leaves the columns of A·V orthogonal, or nearly, made of matrix products.
//
// The eigenvectors of AᴴA do that to an angle of eps·s1²/(s·s'), for the values s and s'. Between a
// large value and any other, what is left is a rotation so small that all of them commute, and are
// made at once. The columns of the smaller values are then treated in the same way, at their own
// scale.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct RotatedColumns {
    Matrix<T> x, v;             // X = A·V, with the longer columns first
    std::vector<double> known;  // the values of any columns that are left out of X
};

enum class Keep {
    vectors,
    values,       // V has no rows
    rough_values  // and X leaves out the largest, if errors of eps·s1 in the other columns are
                  // harmless
};

// The squares of A must be in range, down to those of the rounding errors in its shortest row or
// column. Once the columns that remain are no more than those errors, they become zero.
template <class T> RotatedColumns<T> rotate_by_gram(ConstView<T> a, Keep keep);

}  // namespace rnla
