// The SVD from a DCT sketch and r extracted rows (Halko, Martinsson and Tropp 2011, algorithms 4.5
// and 5.2). With Q a basis of the sketch and Q ≈ X·Q[J, :], A ≈ X·A[J, :]. Since X lies in the span
// of Q, the SVD is taken of the small Qᴴ·X·A[J, :].
//
// A few frequencies can all miss a direction that lies in a few coordinates. Dense probes, carried
// in the same pass, show that, and a Gaussian sketch then takes the DCT's place.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/factor/svd.hpp"

namespace rnla {

template <class T> struct RowExtraction {
    SVD<T> factors;
    // The rank test: the last diagonal entry of R that passed (or the first, if none did).
    double diagonal, threshold;
};

template <class T>
RowExtraction<T> svd_by_row_extraction(ConstView<T> a, Index k, double absolute_tol,
                                       double relative_tol, bool left_vectors, Random& random);

}  // namespace rnla
