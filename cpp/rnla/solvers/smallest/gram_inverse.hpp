// (AᴴA + δ²·I)⁻¹ for a tall A. A δ at the level of rounding lets A be singular.
#pragma once

#include "rnla/operators/direct_solver.hpp"
#include "rnla/subspace/conjugate_gradients.hpp"

namespace rnla {

template <class T> struct GramInverse {
    BlockMap<T> solve;
    BlockMap<T> left;  // A times that
    double column_cost = 0;
};

// These two never form AᴴA, so they are exact for a matrix within eps·s1 of A. The first is by
// Householder QR of A over δ·I. The second is by sparse LU of the augmented matrix
// [δ·I, A; Aᴴ, -δ·I] (Björck 1996).
template <class T> GramInverse<T> inverse_by_qr(const Operator<T>& a, double delta);
template <class T>
GramInverse<T> inverse_by_lu(const SparseColumns<T>& a, double delta, const FactorMeans& means);

// Whether the first is the quicker of those that fit, if AᴴA has a sparse Cholesky factor of this
// size. Throws FactorsTooLarge if neither does.
template <class T>
bool prefers_qr(const Profile& a, std::optional<FactorSize> cholesky, double memory);

}  // namespace rnla
