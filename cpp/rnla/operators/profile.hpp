// What an operator tells the solvers: its size, what it can do, what that costs and how it rounds.
// It never says what kind it is.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "rnla/core/costs.hpp"

namespace rnla {

struct Abilities {
    bool form_gram = false;     // gram_matrix() is quicker than its products
    bool read_entries = false;  // materialize() is a copy, and distance() always answers
    // Without this, columns of length `rows` stay where they were computed. A forward product then
    // yields its coordinates in an orthonormal basis of its own, a square matrix, and an adjoint
    // product takes coordinates in the latest such basis.
    bool share_long_vectors = true;
};

struct Costs {
    double column_flops = 0;  // one product with one vector
    double term_flops = 0;    // one multiply-add in the scalar type
    double gram_flops = 0;    // the Gram matrix of the short side: nothing if it is at hand
    double widened_gram_flops =
        0;                    // the same in double precision, where that is more and is offered
    Index rounded_block = 0;  // the block of rounded(), where that would be quicker
    double rounded_share = cost::forecast::rounded_share;  // a step with that, beside one without
    Index block = 1;  // the narrowest block that is multiplied efficiently
    // With this many blocks of triplets to find, twice that width gains more than it wastes.
    Index blocks_to_widen = cost::lanczos::blocks_to_widen;
    // A pass costs more than its arithmetic.
    bool passes_dominate = false;
    bool gram_in_one_pass = false;  // and Action::gram takes one, where Action::cogram takes two
};

struct Rounding {
    double eps = 0;
    // The norm of what cancels inside each product. Errors are eps times this, too.
    double cancelled = 0;
    bool bounded = true;  // otherwise the errors are unknown, and results have to be measured
};

// What a few lines along the long side suggest. It may be wrong, so it serves only for plans.
struct Glimpse {
    // Of their singular values, descending and at any scale. Empty if nothing was read.
    std::vector<double> squares;
    bool graded = false;  // some columns dwarf most of the others
    // The squares are instead those of the lengths of all the short side's lines.
    bool of_lines = false;
};

struct Profile {
    Index rows = 0, cols = 0;
    std::optional<double> norm;  // Frobenius
    double magnitude = 0;        // the norm, or a guess within a few powers of ten
    Abilities can;
    Costs cost;
    Rounding rounding;
    Glimpse glimpse;

    Index short_side() const { return std::min(rows, cols); }
};

// That of Operator::rounded().
inline Profile rounded_profile(Profile op, double factor) {
    op.norm.reset();
    op.magnitude *= factor;
    op.can.form_gram = op.can.read_entries = false;
    op.cost.widened_gram_flops = 0;
    op.cost.block = std::exchange(op.cost.rounded_block, 0);
    op.rounding = {eps<float>, op.rounding.cancelled * factor};
    return op;
}

}  // namespace rnla
