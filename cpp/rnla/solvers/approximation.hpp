// What the solvers for a low-rank SVD return.
#pragma once

#include "rnla/certificates/single_precision.hpp"
#include "rnla/operators/normalized.hpp"
#include "rnla/solvers/status.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

// All but its vectors.
struct Figures : Status {
    std::optional<double> error = std::nullopt;  // relative, in the Frobenius norm
    double error_eps = 0;                        // the rounding errors in its square
    std::vector<double> history = {};
    EntryType opened_as = EntryType::float64;  // the source's transform is the one for this type
};

template <class T> struct Approximation : Triplets<T>, Figures {
    // Rough vectors of the next few values, on the short side. They shorten a warm start's search.
    Matrix<T> spare = {};

    // Turns a result for `op` into one for the user's matrix, with the signs that the API states.
    void restore(const NormalizedOperator<T>& op) {
        op.restore(this->factors, this->residuals);
        this->factors.fix_signs();
        opened_as = entry_type<T>;
    }
};

// One in double precision as one in single, with figures that allow for the rounding.
template <class T> Approximation<T> in_precision_of(Approximation<Double<T>> exact) {
    const std::vector<double> s = exact.factors.s;
    const bool has_entries = exact.factors.u.cols > 0 && s[0] > 0;
    Approximation<T> result{{rounded_to<T>(std::move(exact.factors)), exact.residuals}, exact};
    if (exact.spare.data) result.spare = converted<T, Double<T>>(exact.spare);
    for (double& residual : result.residuals) residual = std::hypot(residual, eps<T> / 2 * s[0]);
    if (result.error && has_entries) result.error = std::hypot(*result.error, eps<T> / 2);
    for (double& error : result.history) error = std::max(error, *result.error);
    return result;
}

// For a method that checks no value: solve(T{}, iterations done), and the same again in double if
// the rounding of the means to single precision would show.
template <class T, class Solve>
Approximation<T> with_harmless_means(Source& a, const Solve& solve) {
    Approximation<T> result = solve(T{}, 0);
    if constexpr (!std::is_same_v<T, Double<T>>)
        if (a.has_entries() &&
            !means_are_harmless(a.open<T>()->profile(), result.factors.s, result.error.value_or(0)))
            return in_precision_of<T>(solve(Double<T>{}, std::exchange(result, {}).iterations));
    return result;
}

}  // namespace rnla
