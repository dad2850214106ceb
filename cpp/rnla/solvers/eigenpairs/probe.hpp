// What one product with random vectors shows of a matrix that should be Hermitian.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

struct HermitianProbe {
    double asymmetry;   // about ‖A - Aᴴ‖_F
    double norm;        // at most ‖A‖₂
    double mean_value;  // about that of the eigenvalues
};

// For Gaussian X, the entries of Xᴴ·(A - Aᴴ)·X have the size of that difference's Frobenius norm,
// and need no adjoint. Throws std::invalid_argument if it is beyond rounding.
template <class T> HermitianProbe probe_hermitian(const Operator<T>& op);

}  // namespace rnla
