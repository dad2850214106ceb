// A ≈ C·U·R, where C and R are k of the columns and rows of A itself.
//
// Each is chosen by an interpolative decomposition of a truncated SVD of higher rank (after
// Sorensen and Embree 2016, and Voronin and Martinsson 2017). U is C⁺·A·R⁺, without the terms that
// rounding would dominate when the three are multiplied.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

template <class T> struct Skeleton {
    std::vector<Index> columns, rows;
    Matrix<T> core;
};

template <class T> Skeleton<T> cur(const Operator<T>& op, Index k, Random& random);

}  // namespace rnla
