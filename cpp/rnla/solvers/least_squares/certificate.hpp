// The backward error of a least squares solution: the norm of the least change to A that makes it
// exact. Karlson and Waldén's estimate (1997) is within a factor of sqrt(2) of it, and an R factor
// may stand for A there.
#pragma once

#include "rnla/solvers/least_squares/r_factor.hpp"
#include "rnla/solvers/least_squares/system.hpp"

namespace rnla {

// Of a solution y of a tall damped system.
template <class T> struct Defects {
    Matrix<T> gradient;  // the residual of the normal equations
    std::vector<double> plain,
        whole;  // the lengths of b - A·y, and of that with the damping's rows

    Defects(const DampedSystem<T>& system, ConstView<T> b, ConstView<T> y);

    // For the system with its columns multiplied by `units`, over the least of those. An error that
    // is surely under `negligible` may be given as a bound.
    std::vector<double> backward_errors(const InvertedRFactor<T>& r_factor, ConstView<T> y,
                                        const Weights& units, double negligible) const;
};

// What rounding may leave of a backward error, over the norm that it is relative to.
template <class T> constexpr double stable_error = 128 * eps<T>;

}  // namespace rnla
