// What the solvers for a low-rank SVD return.
#pragma once

#include "rnla/operators/normalized.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

template <class T> struct Approximation : Triplets<T> {
    std::optional<bool> converged = std::nullopt;
    std::optional<double> error = std::nullopt;  // relative, in the Frobenius norm
    std::vector<double> history = {};
    Index iterations = 0;
    // Whether errors of eps·s1 leave each value right to tol.
    std::optional<bool> sharp = std::nullopt;
    // The figure reached, if the values of graded columns are not right at their own scale.
    std::optional<double> relative_residual = std::nullopt;
    // The rounding errors in the square of `error`, if they are less than the scalar type's eps.
    std::optional<double> error_eps = std::nullopt;
    Index zero_columns = 0;  // of the last triplets, those that are exact for that reason
    // Rough vectors of the next few values, on the short side. They shorten a warm start's search.
    Matrix<T> spare = {};

    // Turns a result for `op` into one for the user's matrix, with the signs that the API states.
    void restore(const NormalizedOperator<T>& op) {
        op.restore(this->factors, this->residuals);
        this->factors.fix_signs();
    }
};

}  // namespace rnla
