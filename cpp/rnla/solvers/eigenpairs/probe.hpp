// What one product with random vectors shows of a matrix that should be Hermitian.
#pragma once

#include <string>

#include "rnla/operators/operator.hpp"

namespace rnla {

struct HermitianProbe {
    double asymmetry;   // about ‖A - Aᴴ‖_F
    double norm;        // at most ‖A‖₂
    double frobenius;   // about ‖A‖_F
    double mean_value;  // about that of the eigenvalues
    std::vector<double> row_lengths;

    // What the asymmetry adds to the errors of a product with a unit vector, in the units of the
    // promise's floor.
    double noise() const { return asymmetry / std::sqrt(double(row_lengths.size())) / 16; }
};

// For Gaussian X, the entries of Xᴴ·(A - Aᴴ)·X have the size of that difference's Frobenius norm,
// and need no adjoint.
template <class T> struct RandomProduct {
    Matrix<T> x, y;
    HermitianProbe probe;

    explicit RandomProduct(const Operator<T>& op);
};

// Throws std::invalid_argument if the asymmetry is beyond rounding.
void require_hermitian(const HermitianProbe& probe, const Rounding& rounding,
                       const std::string& name = "A");

// The same, as a question.
bool is_hermitian(const HermitianProbe& probe, const Rounding& rounding);

}  // namespace rnla
