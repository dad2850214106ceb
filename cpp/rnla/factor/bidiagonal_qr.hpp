// Implicit QR iteration on a real upper bidiagonal matrix (Golub and Reinsch 1970), with Demmel
// and Kahan's zero shift where a diagonal entry has vanished. Errors are eps times the norm.
#pragma once

#include <vector>

#include "rnla/core/view.hpp"

namespace rnla {

// Returns the singular values, in no order, and multiplies `rows` by the matrix of right singular
// vectors. The largest entry must be near 1, and `tolerance` is the eps to work to.
template <class R>
std::vector<double> diagonalize(std::vector<double> diagonal, std::vector<double> upper,
                                double tolerance, View<R> rows);

}  // namespace rnla
