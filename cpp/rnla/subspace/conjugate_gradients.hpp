// Conjugate gradients (Hestenes and Stiefel 1952), for each column of a block. They share products.
#pragma once

#include "rnla/subspace/stopping.hpp"

namespace rnla {

template <class T> using BlockMap = std::function<Matrix<T>(ConstView<T>)>;

// Solves M·Z = B for a positive definite M near I, until each column's residual is at most its
// target, or the steps or the iterations run out. That residual is then a last step. It reports
// `unit` times the largest residual over its target.
template <class T>
Matrix<T> conjugate_gradients(const BlockMap<T>& times, ConstView<T> b, std::vector<double> targets,
                              Index most_steps, Iterations& iterations, double unit);

}  // namespace rnla
