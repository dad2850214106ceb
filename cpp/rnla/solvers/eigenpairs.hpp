// k eigenpairs at an end of a Hermitian matrix's spectrum, to a residual of tol·|λ| + 500·eps·‖A‖₂.
//
// Block Lanczos runs on A itself, or on a polynomial of it. eigenpairs/plan.hpp chooses between
// those and the dense eigensolver, and certificates/certificate.hpp judges the result. If that
// floor would cost graded rows their small values, eigenpairs/deflation.hpp takes over. If single
// precision has not resolved the vectors, it is all done again in double.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/approximation.hpp"

namespace rnla {

enum class Which { largest, smallest, magnitude };

// The more a value is wanted, the larger.
inline double merit(Which which, double value) {
    return which == Which::magnitude ? std::abs(value) : which == Which::smallest ? -value : value;
}

struct EigenOptions {
    Index count;
    Which which = Which::largest;
    double tol = 1e-6;
    std::optional<Index> max_iterations = std::nullopt;
    Progress progress = {};
    Panel start = {};  // vectors of a nearby matrix, the most wanted first
    bool may_be_direct = true;
    // The errors in the entries, if they exceed the work's own. Any asymmetry is then put down to
    // them.
    double entry_eps = 0;
};

// All but the vectors.
struct EigenFigures : Status {
    RitzValues pairs;              // the most wanted first
    double noise = 0;              // the rounding errors of a product with a unit vector
    std::vector<double> spectrum;  // the last Ritz values, wanted or not
};

template <class T> struct EigenAnswer : EigenFigures {
    Matrix<T> vectors;

    // Turns an answer for 2^exponent·A into one for A, with the signs that the API states.
    void restore(int exponent) {
        for (auto* sizes : {&pairs.values, &pairs.residuals, &spectrum})
            for (double& size : *sizes) size = std::ldexp(size, -exponent) + 0.0;
        noise = std::ldexp(noise, -exponent);
        SVD<T> factors{{}, std::move(vectors), {}};
        factors.fix_signs();
        vectors = std::move(factors.v);
    }
};

// It takes only Action::forward. Throws std::invalid_argument if A is not Hermitian.
template <class T>
EigenAnswer<T> eigenpairs(Source& a, const EigenOptions& options, Random& random);

}  // namespace rnla
