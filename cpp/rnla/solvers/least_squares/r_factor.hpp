// An R factor that stands for a tall matrix: what it is worth, and what it says of the rank.
#pragma once

#include "rnla/solvers/least_squares/plan.hpp"

namespace rnla {

// Of diag(left)·A·diag(right), from below and within a factor of 2. Infinite if A is not finite.
template <class T>
double estimated_norm(ConstView<T> a, const Weights& left = {}, const Weights& right = {});

// Over the largest, or under the least.
Weights over_largest(Weights sizes);
Weights under_least(Weights sizes);

// Damping takes the place of the default cut, unless it is as small as the work's own rounding.
template <class T> double cut_with_damping(double rtol, Index order) {
    return std::min(rtol, 16 * eps<T> * std::sqrt(double(order)));
}

template <class T> bool survives_squaring(double condition) {
    return square(condition) * eps<T> <= 0.01;
}

template <class T> struct InvertedRFactor {
    LeastSquaresRoute route;
    Matrix<T> whole;  // [R, C]: see reductions/row_reduction.hpp. The Gram route has no C.
    Matrix<T> inverse;
    double norm, condition;

    InvertedRFactor(LeastSquaresRoute how, Matrix<T> factor);
    // Nothing if the Gram route has failed.
    static std::optional<InvertedRFactor> of(const Operator<T>& op, ConstView<T> b,
                                             LeastSquaresRoute route, const LeastSquaresPlan& plan,
                                             Random& random);

    ConstView<T> r() const { return whole.col_range(0, whole.rows); }
    ConstView<T> c() const { return whole.col_range(whole.rows, whole.cols - whole.rows); }

    // That of the matrix with its columns multiplied by `shrink`, over the rows of `diagonal`.
    InvertedRFactor damped(const Weights& shrink, const Weights& diagonal) const;
    // Whether its errors leave conjugate gradients a few steps, at this condition number.
    bool preconditions(double kept_condition) const;
    // That of a map `solver` in place of the inverse, with the columns in these units.
    double condition_in(const Weights& units, ConstView<T> solver) const;
};

// Which singular values of R·diag(units) / max(units) reach rtol·s1. No units stand for ones.
template <class T> struct RankVerdict {
    Index rank;
    std::optional<SVD<T>> factors;  // all of them, if some do not
    bool sure;                      // that the matrix itself has the same rank and subspaces

    RankVerdict(const InvertedRFactor<T>& r_factor, double rtol, const Weights& units = {});

    // The largest value that counts as zero, over s1.
    double dropped() const {
        return factors && factors->s[0] > 0 ? factors->s[rank] / factors->s[0] : 0;
    }
    bool drops_only_noise() const { return dropped() <= 64 * eps<T>; }
};

}  // namespace rnla
