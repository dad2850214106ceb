// For an orthonormal V, the singular triplets of A·V·Vᴴ are its Ritz triplets. They satisfy
// A·v = s·u, so their residual is ‖Aᴴ·u - s·v‖.
#pragma once

#include "rnla/factor/svd.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

// What a method iterates on: a Hermitian A itself, AᴴA with vectors of the short side alone, or A
// and Aᴴ in turn with long vectors too. The last stands for any method whose rounding errors are
// eps·s1, where only those matter.
enum class Form { hermitian, gram, golub_kahan, unsquared = golub_kahan };

// The eigenvalues that are wanted: the largest, or those of the largest modulus.
enum class Ends { top, both };

// Where the `count` most wanted of these descending values are, with the most wanted first.
std::vector<Index> most_wanted(const std::vector<double>& values, Index count, Ends ends);

// The same places, in ascending order.
std::vector<Index> wanted_in_place(const std::vector<double>& values, Index count, Ends ends);

struct RitzValues {
    std::vector<double> values, residuals;  // one of each for every column of V, descending
    // About how many true values each stands for, where the method can tell.
    std::vector<double> counts = {};
};

RitzValues picked(const RitzValues& ritz, const std::vector<Index>& which);
// From the eigenvalues and residuals of AᴴA to those of A.
void take_roots(RitzValues& ritz, double precision);
// Residuals on AᴴA are s times those on A, where s is above its rounding level.
void divide_by_values(std::vector<double>& residuals, const std::vector<double>& values,
                      double precision);

template <class T> struct Triplets {
    SVD<T> factors;
    std::vector<double> residuals;  // empty if not known

    RitzValues ritz_values() const { return {factors.s, residuals}; }
};

// The Ritz triplets in the span of the orthonormal `v`, by one product. `rotation`, if given,
// receives their right vectors' coordinates in `v`.
template <class T>
SVD<T> ritz_triplets(const Operator<T>& op, Matrix<T> v, Matrix<T>* rotation = nullptr);

// The same, with their residuals if the same pass can measure them and little cancels.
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
// By rows. A column of zeros stays one.
template <class T> Matrix<T> unit_columns(ConstView<T> a);

// sqrt(1 - Σ s² / norm²), which is right when Uᴴ·A·V = S.
std::optional<double> error_from_values(const std::vector<double>& values,
                                        std::optional<double> norm);

}  // namespace rnla
