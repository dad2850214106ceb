// For an orthonormal V, the singular triplets of A·V·Vᴴ are its Ritz triplets. They satisfy
// A·v = s·u, so their residual is ‖Aᴴ·u - s·v‖.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

// Whether a method keeps vectors of the short side alone, or long ones too.
enum class Sides { one, two };

// The eigenvalues that are wanted: the largest, or those of the largest modulus.
enum class Ends { top, both };

// Where the `count` most wanted of these descending values are, with the most wanted first.
std::vector<Index> most_wanted(const std::vector<double>& values, Index count, Ends ends);

struct RitzValues {
    std::vector<double> values, residuals;  // one of each for every column of V, descending
    // About how many true values each stands for, where the method can tell.
    std::vector<double> counts = {};
};

template <class T> struct Triplets {
    SVD<T> factors;
    std::vector<double> residuals;  // empty if not known

    RitzValues ritz_values() const { return {factors.s, residuals}; }
};

// The Ritz triplets in the span of the orthonormal `v`, by one product. `rotation`, if given,
// receives their right vectors' coordinates in `v`.
template <class T>
SVD<T> ritz_triplets(const Operator<T>& op, Matrix<T> v, Matrix<T>* rotation = nullptr);

// The same by one product with AᴴA, which also measures their residuals if little cancels.
template <class T> Triplets<T> measured_triplets(const Operator<T>& op, ConstView<T> v);

// Completes `factors`, whose right vectors are V·rotation, given `image` = AᴴA·V. The residuals are
// left empty if a triplet was formed from columns of A·V whose `levels` are far above its value.
template <class T>
Triplets<T> with_residuals(SVD<T> factors, ConstView<T> v, ConstView<T> image, View<T> rotation,
                           const std::vector<double>& levels);

// The lengths of the columns of Aᴴ·U - V·S, given Aᴴ·U.
template <class T>
std::vector<double> measure_residuals(const SVD<T>& factors, ConstView<T> adjoint_image);

template <class T> std::vector<double> column_norms(ConstView<T> a);

// The Frobenius distance from A to the leading `count` triplets, where the operator can measure it.
template <class T>
std::optional<double> distance_to(const Operator<T>& op, const SVD<T>& factors, Index count);

// sqrt(1 - Σ s² / norm²), which is right when Uᴴ·A·V = S.
std::optional<double> error_from_values(const std::vector<double>& values,
                                        std::optional<double> norm);

// A block of `width` vectors finds only that many copies of a repeated value. Whether the first
// `count` values hold a cluster that fills the block and lies more than `margin` above the last,
// so that further copies would change the answer. `noise` is the values' rounding level.
bool may_hide_copies(const RitzValues& ritz, Index count, Index width, double margin, double noise);
// The same for a cluster above `level`, which may hold the last value.
bool may_hide_copies_above(const RitzValues& ritz, Index count, Index width, double level,
                           double noise);

}  // namespace rnla
