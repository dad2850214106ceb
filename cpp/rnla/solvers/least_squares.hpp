// The x that minimises ‖A·x - b‖² + damp²·‖x‖², with a backward error of a few eps. The weights of
// the rows of A count for those of b too.
//
// 1. A problem in single precision is solved in single, and that answer stands if its error bound
//    is small. Otherwise the same entries are read in double.
// 2. Each solve takes the routes of least_squares/routes.hpp. A matrix that comes only in passes is
//    first reduced, in one pass, to the R factors of least_squares/bands.hpp.
// 3. If the answer is still sensitive or short of rank, and rows of very different lengths are the
//    cause, least_squares/graded_rows.hpp finds a better one.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/operators/source.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

enum class LeastSquaresRoute { gram, sketch, qr };

struct LeastSquaresOptions {
    double damp = 0;
    double rtol = 0;
    // Before the rank is judged. least_squares() then chooses rtol itself.
    bool scales_columns = true;
    std::optional<Index> max_iterations = std::nullopt;
    Progress progress = {};
    std::optional<LeastSquaresRoute> route = std::nullopt;  // to start with, whatever it costs
    std::function<void(LeastSquaresRoute)> on_route = {};   // told the one that ends each solve
    double entry_eps = 0;  // the rounding of the entries, if they were stored in a lower precision
};

struct LeastSquaresFigures {
    std::vector<double> residual_norms, backward_errors;
    Index rank = 0, iterations = 0;
    double rtol = 0;  // the one that was given, or else the default for this type and shape
    double condition = 1;
    double sensitivity = 1;  // about the most relative error in a column of x, over eps
    bool converged = false;
    // Otherwise x is a sound solution, but has the least norm only with the columns scaled. After
    // least_squares(), it then has not converged either.
    bool least_norm = true;
    LeastSquaresRoute route = LeastSquaresRoute::qr;
};

template <class T> struct LeastSquaresAnswer : LeastSquaresFigures {
    Matrix<T> x;
};

// `b` holds T, which is no narrower than the entries. It needs an owner if the panels of A go to
// threads that may outlast the call. A wide matrix must not be lazy.
template <class T>
LeastSquaresAnswer<T> least_squares(const Source& a, const Panel& b, LeastSquaresOptions options,
                                    Random random);

}  // namespace rnla
