// K ≈ F·Fᴴ from some columns of a positive semidefinite K, by accelerated randomly pivoted Cholesky
// (Epperly, Tropp and Webber 2024, arXiv 2410.03969). Each round:
//
//   1. proposes pivots in proportion to the diagonal of K - F·Fᴴ;
//   2. thins them by rejection, so that they are distributed as if drawn one at a time;
//   3. reads the columns of the rest, and eliminates them together.
//
// The work is in double precision, whatever the stored type.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/solvers/nystrom/kernel_matrix.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

// Which to take of the proposals that survive. The first gives the paper's distribution, which on
// evenly spread points leaves up to a tenth more of the trace than uniform sampling. The other
// draws four times as many, and takes the one that is estimated to remove the most trace.
enum class Preference { first, largest_gain };

struct NystromOptions {
    Index rank;  // at most
    std::optional<double> tol = std::nullopt;
    Progress progress = {};
    Preference preference = Preference::first;
};

template <class T> struct Nystrom {
    Matrix<T> factor;  // by rows. Those of the pivots are lower triangular
    std::vector<Index> pivots;
    std::vector<double> errors;  // the trace left out over that of K, at each rank from 0
    std::optional<bool> converged;
};

template <class T>
Nystrom<T> nystrom(const KernelMatrix<T>& k, const NystromOptions& options, Random& random);

}  // namespace rnla
