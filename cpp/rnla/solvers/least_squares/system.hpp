// What the tall and the wide solver both use: right-hand sides of unit size, and the damped normal
// equations of a tall operator B.
#pragma once

#include "rnla/solvers/least_squares.hpp"

namespace rnla {

// Each round of conjugate gradients starts from a fresh residual.
constexpr Index most_refinement_rounds = 8;

inline Iterations iterations_for(const LeastSquaresOptions& options) {
    return {options.max_iterations.value_or(2000), options.progress};
}

template <class T> struct RightSides {
    Matrix<T> b;  // by rows. Column j is the given one over 2^exponents[j].
    std::vector<int> exponents;

    explicit RightSides(ConstView<T> given);

    // Gives the answer the scale of the given ones. Row i of x is multiplied by factors[i], or by
    // the only one, and by 2^exponent. Throws if it overflows.
    void restore(LeastSquaresAnswer<T>& answer, const Weights& factors, int exponent = 0) const;
};

// Throws unless it is finite.
template <class T> void require_in_range(ConstView<T> x) {
    if (!all_finite(x))
        throw std::invalid_argument(
            "the solution overflows its floating-point type; scale b down, or raise rtol or damp");
}

// The matrix B·diag(shrink) over diag(diagonal). Both are empty without damping.
template <class T> struct DampedSystem {
    const Operator<T>& op;
    Weights shrink = {}, diagonal = {};

    bool is_damped() const { return !diagonal.empty(); }
    // With B·diag(shrink) alone.
    Matrix<T> times(Action action, ConstView<T> x) const;
    // out -= diagonal²·y
    void subtract_damping(ConstView<T> y, View<T> out) const;

    // The y = P·z for which Pᴴ times the normal equations' residual is within the targets.
    Matrix<T> solve_normal(ConstView<T> p, ConstView<T> right, std::vector<double> targets,
                           Iterations& iterations) const;
};

// Of each column of diag(weights)·A.
template <class T> std::vector<double> weighed_norms(ConstView<T> a, const Weights& weights);

}  // namespace rnla
