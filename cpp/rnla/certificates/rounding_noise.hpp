// Which singular values of a centred real matrix are only rounding errors.
//
// The level is taken for each right vector, from the size of the columns that it is made of. So a
// column in small units is not mistaken for the noise of one in large units.
#pragma once

#include <functional>

#include "rnla/matrix/panel.hpp"

namespace rnla {

struct CentredFactors {
    Index rows;
    std::vector<double> values, mean;
    Panel vh;         // in the type that the entries are stored in
    double work_eps;  // of the method that found them
};

// The true means less those that were subtracted, times the root of the rows.
using ErrorsOfMeans = std::function<std::vector<double>()>;

// The number of values before those. `errors` may take a pass, and is seldom called. Without it,
// the means count as exact.
Index count_above_noise(const CentredFactors& factors, const ErrorsOfMeans& errors);

// Relative to an entry of this precision: what rounding leaves of it once it is centred. Means are
// summed in double precision, so their own errors show only in double.
inline double centring_noise(double precision) { return std::max(2 * precision, 2e-14); }

}  // namespace rnla
