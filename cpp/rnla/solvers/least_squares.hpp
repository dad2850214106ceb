// The x that minimises ‖A·x - b‖² + damp²·‖x‖², with a backward error of a few eps.
//
// A triangle R with ‖R·y‖ ≈ ‖A·y‖ comes from the Gram matrix, from a sketch, or from Householder
// QR, as least_squares/plan.hpp chooses. It tells the rank. QR solves the problem outright. The
// other two precondition conjugate gradients, in rounds that each start from a fresh residual: one
// round alone is not backward stable (SPIR: Epperly, Meier and Nakatsukasa 2024). If the backward
// error of least_squares/certificate.hpp is then too large, the next route has its turn.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

enum class LeastSquaresRoute { gram, sketch, qr };

struct LeastSquaresOptions {
    double damp = 0;
    double rtol = 0;
    bool scales_columns = true;  // before rtol judges the rank
    std::optional<Index> max_iterations = std::nullopt;
    Progress progress = {};
    std::optional<LeastSquaresRoute> route = std::nullopt;  // to start with, whatever it costs
    double entry_eps = 0;  // the rounding of the entries, if they were stored in a lower precision
};

template <class T> struct LeastSquaresAnswer {
    Matrix<T> x;
    std::vector<double> residual_norms, backward_errors;
    Index rank = 0, iterations = 0;
    double condition = 1;
    double sensitivity = 1;  // about the most relative error in a column of x, over eps
    bool converged = false;
    bool least_norm = true;  // otherwise that holds only with the columns scaled
    LeastSquaresRoute route = LeastSquaresRoute::qr;
};

// `scaled` is A with its columns divided by their root mean squares, the `divisors`.
//
// This one has no more columns than rows. It gives nothing if it needs entries that it cannot read.
template <class T>
std::optional<LeastSquaresAnswer<T>> tall_least_squares(const Operator<T>& scaled,
                                                        std::vector<double> divisors,
                                                        ConstView<T> b,
                                                        const LeastSquaresOptions& options,
                                                        Random& random);

template <class T>
LeastSquaresAnswer<T> wide_least_squares(const Operator<T>& a, const Operator<T>& scaled,
                                         const std::vector<double>& divisors, ConstView<T> b,
                                         const LeastSquaresOptions& options, Random& random);

}  // namespace rnla
