// Eigenpairs of a real symmetric tridiagonal matrix, by divide and conquer (Cuppen 1981), with the
// vectors of Gu and Eisenstat (1995), which stay orthogonal. Errors are eps times the norm.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"

namespace rnla {

template <class T> struct Eigenpairs {
    std::vector<double> values;  // all of them, descending
    Matrix<T> vectors;           // those of the leading values, by columns
};

// beside[i] joins rows i and i + 1. The norm must be near 1, or zero.
Eigenpairs<double> tridiagonal_eigen(std::vector<double> diagonal, std::vector<double> beside,
                                     Index vector_count);

}  // namespace rnla
