// Factorisations for A = B·D, where B is of modest condition and the diagonal D is of any.
//
// A product A·x has errors of eps·‖D·x‖. That is near eps·s for the right singular vector of the
// value s, but only if its tiny entries, those that meet the long columns, have digits of their own
// (Demmel and Veselić 1992). Everything here keeps such entries.
#pragma once

#include <optional>

#include "rnla/factor/svd.hpp"

namespace rnla {

// How many of the longest columns k triplets may be made of: more than k, as some may be dependent.
constexpr Index columns_in_play(Index k) { return 2 * k + 8; }

// Of each row of A, after its columns are multiplied by `weights`, if any.
template <class T>
std::vector<double> row_norms(ConstView<T> a, const std::vector<double>& weights = {});

// ‖D·v‖ for each column v: the size of the terms that cancel in A·v.
template <class T>
std::vector<double> rounding_levels(ConstView<T> v, const std::vector<double>& column_norms) {
    return row_norms(v.transposed(), column_norms);
}

// Whether a value is no more than the rounding errors at its vector's level.
inline bool is_rounding_noise(double value, double level, double precision) {
    return value <= 8 * precision * level;
}

// Whether long columns depend on each other, with rounding errors that are not small beside the
// short ones.
template <class T> bool has_loud_noise(const SVD<T>& factors, const std::vector<double>& lengths);

// Whether the right vectors of values so far apart still have room for their tiny entries.
template <class T> bool is_within_range(double value, double largest) {
    return value == 0 || value / largest >= 64 * double(std::numeric_limits<Real<T>>::min());
}

// An orthonormal basis of a block whose rows are graded, as those of Aᴴ·U are. Householder QR with
// sorted rows and pivoted columns keeps each row to its own precision (Cox and Higham 1998).
template <class T> Matrix<T> graded_basis(ConstView<T> block);

// Takes the span of `basis` out of `block`, until what is left of it is `shrink` times eps.
template <class T> void project_out_deeply(ConstView<T> basis, View<T> block, double shrink);

template <class T> struct GradedSVD {
    SVD<T> factors;
    bool noisy;  // see has_loud_noise()
};

// The leading `count` triplets of a matrix with no more columns than rows.
template <class T> GradedSVD<T> graded_svd(ConstView<T> a, Index count);
// Those of its adjoint, which is wide.
template <class T> GradedSVD<T> graded_svd_of_adjoint(ConstView<T> a, Index count);

// The leading values and right vectors of A from AᴴA, by pivoted Cholesky and graded_svd. They
// improve on `leading`, which are orthonormal eigenvectors with errors of eps times its norm.
// Nothing if the squares have underflowed, if B is too ill-conditioned for them, or if more than
// `most` columns matter.
template <class T>
std::optional<SVD<T>> graded_svd_from_gram(ConstView<T> gram, ConstView<T> leading, Index most);

// How many columns of A are independent beyond the rounding errors of their own squares.
template <class T> Index rank_from_gram(ConstView<T> gram);

}  // namespace rnla
