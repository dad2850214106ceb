// Small eigenvalues beside far larger ones, as in a covariance matrix of features in unlike units,
// or a stiffness matrix with penalties on its boundary.
//
// The dominant pairs are found and projected out, a range of sizes at a time. If long rows are what
// makes them large, products with the rest have only the short rows' errors: see factor/graded.hpp.
#pragma once

#include "rnla/solvers/eigenpairs/routes.hpp"

namespace rnla {

// Whether the errors of the long rows are large beside one of the values, and beside the terms
// that it is made of. A value far under those comes of cancellation, and the entries do not settle
// it.
template <class T>
bool are_dominated(const EigenAnswer<T>& answer, const std::vector<double>& row_lengths,
                   double tol);

// Replaces a dominated answer with one that is not, and says whether it could.
template <class T>
bool refine_by_deflation(const Operator<T>& op, const HermitianProbe& probe,
                         const EigenOptions& options, Random& random, EigenAnswer<T>& answer,
                         const GivesWay& gives_way);

}  // namespace rnla
