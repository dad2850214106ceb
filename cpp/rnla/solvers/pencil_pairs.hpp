// Eigenpairs where a matrix may be factored: with a mass matrix, near a shift, or at the small end
// of a sparse matrix's spectrum. The work is in double precision.
//
// Without a shift, it begins as eigenpairs.hpp does, on the operator of eigenpairs/pencil.hpp. For
// the smallest values, that run gives way to eigenpairs/shift_invert.hpp as soon as factoring is
// forecast to be quicker than what is left of it.
#pragma once

#include "rnla/solvers/eigenpairs/shift_invert.hpp"

namespace rnla {

struct PencilProblem {
    Source& a;
    Source* mass = nullptr;
    std::optional<double> shift = std::nullopt;
    Source* solve = nullptr;  // the user's (A - σ·M)⁻¹. An A that shows no entries needs it
};

// Throws std::invalid_argument, or FactorsTooLarge where there is no other way.
template <class T>
EigenAnswer<T> pencil_pairs(const PencilProblem& problem, const EigenOptions& options,
                            const FactorMeans& means, Random& random);

// Those at the end that the options name.
template <class T>
EigenAnswer<T> pairs_at_an_end(const Pencil<T>& pencil, Inverter<T>& inverter,
                               const EigenOptions& options, Random& random);

}  // namespace rnla
