// ‖A - U·S·Vᴴ‖_F / ‖A‖_F, for triplets with Uᴴ·A·V = S.
//
// It is sqrt(1 - Σ s² / ‖A‖²) until that cancels. Past that point the difference is measured: entry
// by entry, or where that is dearer by Gaussian probes, until their mean has settled. Where a pass
// is dearer than its arithmetic, none is made, and the figure is an upper bound.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

// The rounding error of 1 - Σ s² / ‖A‖², or zero if there is no norm.
double relative_cancellation(const Profile& op);

// Whether that leaves this relative error right to 10%.
bool is_clear_of_cancellation(const Profile& op, double error);

// The Frobenius distance from A to the leading `count` triplets, if its entries can be read in a
// few seconds.
template <class T>
std::optional<double> distance_to(const Operator<T>& op, const SVD<T>& factors, Index count);

// Nothing if the norm is unknown.
template <class T>
std::optional<double> frobenius_error(const Operator<T>& op, const SVD<T>& factors, Random& random);

// Of the columns of a block, in some norm.
template <class T> using Lengths = std::function<std::vector<double>(ConstView<T>)>;

// ‖A - U·S·Vᴴ‖_F / size, from random probes, to a few percent.
template <class T>
double probed_error(const Operator<T>& op, const SVD<T>& factors, double size,
                    const Lengths<T>& lengths_of, Random& random);

}  // namespace rnla
