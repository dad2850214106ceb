// k eigenpairs at an end of a Hermitian matrix's spectrum, to a residual of tol·|λ| + 500·eps·‖A‖₂.
//
// Block Lanczos runs on A itself, or on a polynomial of it. eigenpairs/plan.hpp chooses between
// those and the dense eigensolver, and eigenpairs/certificate.hpp judges the result. If that floor
// would cost graded rows their small values, eigenpairs/deflation.hpp takes over.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

enum class Which { largest, smallest, magnitude };

struct EigenOptions {
    Index count;
    Which which = Which::largest;
    double tol = 1e-6;
    std::optional<Index> max_iterations = std::nullopt;
    Progress progress = {};
    bool may_be_direct = true;  // for tests
    // The errors in the entries, if they exceed the work's own. Any asymmetry is then put down to
    // them.
    double entry_eps = 0;
};

template <class T> struct EigenAnswer {
    std::vector<double> values, residuals;  // the most wanted first
    Matrix<T> vectors;
    bool converged = false, capped = false;
    double relative_residual = 0;  // the largest, beyond the rounding floor
    Index iterations = 0;
    double noise = 0;              // the rounding errors of a product with a unit vector
    std::vector<double> spectrum;  // the last Ritz values, wanted or not
    bool swamped = false;          // rounding errors in long rows leave a small value in doubt
};

// It takes only Action::forward of the operator. `start` has vectors of a nearby matrix, or none.
// Throws std::invalid_argument if A is not Hermitian.
template <class T>
EigenAnswer<T> eigenpairs(const Operator<T>& op, const EigenOptions& options, Random& random,
                          ConstView<T> start = {});

}  // namespace rnla
