// The fixed-cost randomised SVD (Halko, Martinsson and Tropp 2011, algorithms 4.4 and 5.1).
#pragma once

#include "rnla/lowrank/truncated.hpp"

namespace rnla {

// The number of columns in the sketch.
template <class T> Index sketch_width(const Operator<T>& op, const TruncatedOptions& options) {
    return std::min({options.rank + options.oversample, op.rows(), op.cols()});
}

template <class T> Matrix<T> gaussian_block(Index rows, Index cols, Random& random) {
    Matrix<T> omega(rows, cols, Order::by_rows);
    random.fill_gaussian(omega);
    return omega;
}

// `sketch` is A·Ω, or empty for a Gaussian Ω. The options' tolerance and cap play no part.
template <class T>
Approximation<T> power_scheme_svd(const Operator<T>& op, const TruncatedOptions& options,
                                  Index power_steps, Random& random, Matrix<T> sketch = {});

}  // namespace rnla
