// Whether work in single precision has settled an answer as well as work in double would. The floor
// of the promise, 500·eps·‖A‖₂, is then so high that it would excuse vectors that are all wrong.
#pragma once

#include "rnla/subspace/ritz.hpp"

namespace rnla {

// In times tol, and in times eps: a relative residual that is as good as one in double would be.
constexpr double resolved_tols = 8, resolved_eps = 1000;

template <class T> SVD<T> rounded_to(SVD<Double<T>> exact) {
    const auto rounded = [](Matrix<Double<T>> a) {
        return a.data ? converted<T, Double<T>>(a) : Matrix<T>();
    };
    return {rounded(std::move(exact.u)), rounded(std::move(exact.v)), exact.s, exact.converged};
}

// For a method that checks no value, and leaves out this fraction of the norm: whether the rounding
// of the means that it subtracts does no harm.
bool means_are_harmless(const Profile& op, const std::vector<double>& values, double error);

// What the rounding of those means leaves is of first order in U, and of second in the rest.
bool triplets_are_resolved(const Profile& op, const RitzValues& ritz, double tol, bool has_u);

// A value near others needs a residual that is small beside the gap too. `spectrum` holds all the
// values that were seen, and `noise` is that of a product.
bool pairs_are_resolved(const RitzValues& pairs, const std::vector<double>& spectrum, double noise,
                        double tol);

// Where the work cannot go on in double. Whether some pairs are among values that rounding mixes
// up, and are not just the zeros of a low rank.
bool sink_into_the_floor(const RitzValues& pairs, const std::vector<double>& spectrum,
                         double noise);
template <class T> bool triplets_sink_into_the_floor(const Triplets<T>& triplets);

}  // namespace rnla
