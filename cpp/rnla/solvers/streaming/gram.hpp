// What can be told of rows that are gone from their Gram matrix alone.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/solvers/streaming/state.hpp"

namespace rnla::streaming {

// Relative to the columns that make it up: squaring leaves a smaller value under half its digits.
constexpr double least_squared_value = 1e-4;

// The leading k values and right vectors. Values that are only its rounding errors are zero. Graded
// columns keep their small values, or it has not converged.
template <class T> SVD<T> svd_from_gram(const ScaledGram& gram, Index k);

// Rows with the state's Gram matrix. Each column's errors are relative to its length.
Panel rows_of(const State& state);

// For each right vector, the length of the columns that make it up, to which its errors are due.
template <class T>
std::vector<double> levels_of(ConstView<T> v, const std::vector<double>& lengths);

// How long the columns may grow before one of the first k + 1 values is lost to squaring. Empty if
// one may have been already.
std::vector<double> safe_lengths(const State& state, Index k);

// Only a pickle can be: one from a release that squared all short rows.
inline bool is_lost_to_squaring(const State& state, Index k) {
    return state.has_gram() && state.safe.empty() && safe_lengths(state, k).empty();
}

}  // namespace rnla::streaming
