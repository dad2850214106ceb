// What block Lanczos costs on an operator, and the sizes that follow from that. The terms are
// counted, and their factors tuned on bench/{dense,sparse,cliffs,jobs}.py.
#pragma once

#include "rnla/subspace/ritz.hpp"

namespace rnla {

// For k vectors, or a sketch of `sketch` columns if so few steps are left or passes are dear.
Index block_width(const Costs& costs, Index k, Index sketch, Index steps_left = 1 << 30);

// Columns in the basis before a restart, and after it.
Index basis_capacity(const Costs& costs, Form form, Index k, Index width);
constexpr Index kept_at_restart(Index k, Index capacity) { return k + (capacity - k) / 3; }

// About the fewest columns that a run for k vectors multiplies.
constexpr Index usual_columns(Index k) { return 3 * k + 48; }

// All the eigenvalues of a matrix in the operator's scalar type, and `count` vectors.
double eigensolver_cost(const Profile& op, double order, double count);

struct LanczosCost {
    const Profile& op;  // tall
    Costs costs;
    Form form;
    Index width;

    // The parts of a step, for a basis of this size.
    double products() const;
    double reorthogonalization(double size) const;
    double check(double size) const;
    // A whole run for k vectors that multiplies so many columns.
    double run(Index k, double columns) const;
};

}  // namespace rnla
