// What an operator tells the solvers: its size, what it can do, what that costs and how it rounds.
// It never says what kind it is, or where its entries are.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "rnla/core/scalar.hpp"

namespace rnla {

// A matrix with no more entries is multiplied in less time than it takes to plan for.
constexpr Index tiny_entries = 1 << 15;

struct Abilities {
    bool copy_entries = false;  // a dense copy is quick, and no larger than the matrix
    // Without this, a method cannot hold vectors of length `rows`: see Operator::long_length().
    bool hold_long_vectors = true;
    bool r_factor = false;  // Operator::r_factor() needs less memory than U would
    // AᴴA·X takes one pass and AAᴴ·X two, even if A is wide.
    bool square_only_as_given = false;
};

// In flops: see core/parallel.hpp. What is not offered costs infinitely much.
struct Costs {
    double term = 0;    // one multiply-add in the scalar type
    double column = 0;  // one product with one vector
    double pass = 0;    // what each pass over the matrix costs besides its arithmetic
    // The Gram matrix of the short side, and the same in double where the scalar type is single.
    // They are zero if it is at hand.
    double gram = HUGE_VAL, gram_in_double = HUGE_VAL;
    Index block = 1;  // the narrowest block that is multiplied efficiently
    // With this many blocks of vectors to find, twice that width gains more than it wastes.
    Index blocks_to_widen = 8;
    // The block of Operator::in_single(), if that is worth using.
    Index single_block = 0;

    // A block of `width` takes as long as that and the efficient block would, with these weights.
    double product(double width) const {
        return column * std::max(width, 0.6 * width + 1.25 * double(block));
    }
    bool has_gram() const { return gram < HUGE_VAL; }
    Costs in_single() const {
        Costs single = *this;
        single.block = single_block, single.single_block = 0;
        single.gram = single.gram_in_double = HUGE_VAL;
        return single;
    }
};

struct Rounding {
    double eps = 0;
    // The norm of what cancels inside each product: the means that are subtracted only after it.
    // Errors are eps times this, too.
    double cancelled = 0;
    bool bounded = true;  // otherwise the errors are unknown, and results have to be measured
};

struct Profile {
    Index rows = 0, cols = 0;
    std::optional<double> norm;  // Frobenius
    double magnitude = 0;        // the norm, or a guess within a few powers of ten
    Abilities can;
    Costs cost;
    Rounding rounding;
    // The squared singular values of a few rows, descending and at any scale. There may be none.
    // They may mislead, so they serve only for plans.
    std::vector<double> sample;
    std::vector<double> cancelled_lengths;  // each column's part of what cancels, if known
    double mean_norm = 0;                   // of the means that are subtracted from every row
    // Where long vectors cannot be held, and the operator is the adjoint of the user's: its longest
    // rows.
    std::vector<double> longest_rows;

    Index short_side() const { return std::min(rows, cols); }

    // What follows from the shape and the scalar type.
    template <class T> static Profile plain(Index rows, Index cols) {
        Profile profile;
        profile.rows = rows, profile.cols = cols;
        profile.cost.term = 2 * parts<T> * parts<T>;
        profile.rounding.eps = eps<T>;
        return profile;
    }

    Profile times_power_of_two(int exponent) const;
    // That of Operator::in_single().
    Profile in_single(int exponent) const;
};

}  // namespace rnla
