// What a projection on a few left vectors leaves of each column, in double precision. It is taken
// column by column, so that those in large units do not hide the others.
#pragma once

#include <functional>

#include "rnla/matrix/entries.hpp"

namespace rnla {

// Relative to a column's length: what is left of it by rounding alone.
constexpr double column_rounding = 500 * eps<double>;

// With R = (A - basis·imageᴴ)·diag(weights), a row for each column of R: its squared norm and, with
// `projects`, its row of Rᴴ·basis. Columns with a weight of zero are not read. The sums for panels
// of rows add up.
template <class T>
Matrix<T> residual_sums(const Entries& a, ConstView<T> basis, ConstView<T> image,
                        const Weights& weights, bool projects);

// The lengths of the columns of A - Q·QᴴA, for an orthonormal Q and image = AᴴQ. `lengths` are
// those of A's columns, and `cancelled` those of any means that were subtracted from the image.
// Where Pythagoras would cancel, `measure` is asked for the residual_sums() with these weights.
template <class T>
std::vector<double> residual_lengths(ConstView<T> image, const std::vector<double>& lengths,
                                     const std::vector<double>& cancelled,
                                     const std::function<Matrix<T>(const Weights&)>& measure);

// The fraction of each column's squared length that these rows hold. A zero column has none.
template <class T>
std::vector<double> fractions_held(ConstView<T> rows, const std::vector<double>& lengths);

}  // namespace rnla
