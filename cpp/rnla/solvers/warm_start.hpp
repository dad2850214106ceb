// A start from the vectors of a nearby matrix, for singular values and eigenvalues alike.
//
//   1. A product with random vectors, which a cold run needs anyway, shows how near they are.
//   2. Davidson's method refines them, and they are locked.
//   3. They may still be the wrong ones, so Lanczos searches what they leave of A until a larger
//      value would have shown. Any that it finds join them.
#pragma once

#include "rnla/certificates/certificate.hpp"
#include "rnla/subspace/davidson.hpp"

namespace rnla {

// Vectors beyond the kth widen the gap that the search has to see. They fill up a product's last
// vector register.
constexpr Index spare_vectors(Index k) { return std::min(k, round_up(k + k / 5 + 1, 8) - k); }

struct StartEstimate {
    // The steps of refinement that it needs. Nothing if that is more than one, or if it has plainly
    // missed a value.
    std::optional<Index> steps;
    std::vector<double> values;  // its Rayleigh quotients, descending
    double rest;                 // the sum of the other eigenvalues
    double gain;                 // what a step would divide its residuals by
};

// From y = H·x for random x, where H is A, or AᴴA if that is the form. Row i of Vᴴ·y - θ·Vᴴ·x is a
// random sketch of the residual of vector i.
template <class T>
StartEstimate estimate_start(ConstView<T> start, ConstView<T> x, ConstView<T> y, Form form,
                             const Certificate& rule);

// Step 2, for `count` vectors of which the rule's must converge, until they have or it is too slow.
template <class T>
RitzValues refine_by_davidson(Davidson<T>& space, Index count, const Certificate& rule,
                              Iterations& iterations);

// Takes the locked vectors and a rule. Gives the vectors that this wants, or nothing if it is not
// met.
template <class T>
using Search = std::function<std::optional<Matrix<T>>(ConstView<T>, Certificate)>;

struct WarmStart {
    RitzValues ritz;  // of the last check of `space`
    bool none_skipped;
};

// Steps 2 and 3, from the vectors in `space`. Nothing if a cold run should take over.
template <class T>
std::optional<WarmStart> warm_start(Davidson<T>& space, Index count, const Certificate& rule,
                                    const Search<T>& search, Iterations& iterations);

}  // namespace rnla
