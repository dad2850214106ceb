// One solve, in one precision.
//
// An R factor with ‖R·y‖ ≈ ‖A·y‖ comes from the Gram matrix, from a sketch, or from Householder QR,
// as plan.hpp chooses. It tells the rank. QR solves the problem outright. The other two
// precondition conjugate gradients, in rounds that each start from a fresh residual: one round
// alone is not backward stable (SPIR: Epperly, Meier and Nakatsukasa 2024). If the backward error
// of certificate.hpp is then too large, the next route has its turn.
#pragma once

#include "rnla/solvers/least_squares.hpp"

namespace rnla {

// Nothing if it needs entries that it cannot read at will.
template <class T>
std::optional<LeastSquaresAnswer<T>> solve_by_routes(const Source& a, ConstView<T> b,
                                                     const LeastSquaresOptions& options,
                                                     Random random);

// Its two cases. `scaled` is A with its columns divided by their root mean squares, the `divisors`,
// as `scaling` has it.
template <class T>
std::optional<LeastSquaresAnswer<T>> tall_least_squares(const Operator<T>& scaled,
                                                        std::vector<double> divisors,
                                                        ConstView<T> b,
                                                        const LeastSquaresOptions& options,
                                                        Random& random);
template <class T>
LeastSquaresAnswer<T> wide_least_squares(const Operator<T>& a, const Operator<T>& scaled,
                                         const Transform& scaling, ConstView<T> b,
                                         const LeastSquaresOptions& options, Random& random);

template <class T> std::optional<Index> stored_entries(const Operator<T>& op) {
    const std::optional<Entries> entries = op.entries();
    return entries ? std::optional(entries->panel.stored_entries()) : std::nullopt;
}

// For rounding that the solve has not seen.
inline void add_backward_error(LeastSquaresFigures& answer, double more) {
    for (double& error : answer.backward_errors) error = std::hypot(error, more);
}

}  // namespace rnla
