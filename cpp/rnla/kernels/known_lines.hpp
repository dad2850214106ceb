// The known entries of each row of a matrix, or of each column, and regressions on them.
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"
#include "rnla/core/parallel.hpp"

namespace rnla {

// Compressed lines. In each, the entries that are fitted come first, and then any that are held
// out. A line that is more than half known ends with its gaps, as zeros: a sum over its entries is
// then quicker as the sum over all positions, less that over the others.
struct KnownLines {
    Index length = 0;  // of a line, with its gaps
    std::vector<Index> offsets, fitted_ends, known_ends;
    Matrix<Index> indices;
    Matrix<double> values;

    KnownLines() = default;
    KnownLines(const KnownLines& other);
    KnownLines(KnownLines&&) = default;
    KnownLines& operator=(KnownLines&&) = default;

    Index count() const { return Index(known_ends.size()); }
    Index stored() const { return offsets.back(); }
    Index fitted(Index line) const { return fitted_ends[line] - offsets[line]; }
    Index known(Index line) const { return known_ends[line] - offsets[line]; }
    bool lists_gaps(Index line) const { return offsets[line + 1] - offsets[line] == length; }

    // Boundaries that give each of so many slices about the same number of entries.
    std::vector<Index> slices(Index wanted) const;
    // Runs body(first line, end line) in parallel, at this cost for each entry.
    template <class Body> void for_each_slice(double cost, const Body& body) const {
        const double work = cost * double(stored() + count());
        constexpr double between_polls = 1e8;
        const std::vector<Index> ends = slices(tasks_for(work) + Index(work / between_polls));
        parallel_for(Index(ends.size()) - 1, work, [&](Index i) { body(ends[i], ends[i + 1]); });
    }
};

// The factors of a model left·rightᵀ are stored by rows, and padded with zeros to whole vectors.
Matrix<double> padded_factor(Index rows, Index cols);

struct RidgeSums {
    double squares;  // of the residuals, afterwards
    // About how far a gradient step of unit length in the model would have moved it, squared.
    double step_squared;
};

// For each line, makes the first `unknowns` entries of its row x of `own` minimise
//     ½·‖fitted entries - other·x‖² + ½·penalty·‖x[0 : penalised]‖².
// What that leaves undetermined stays as it was.
RidgeSums regress_lines(const KnownLines& lines, ConstView<double> other, View<double> own,
                        Index unknowns, Index penalised, double penalty);

enum class Among { fitted, held_out };

// For each line, the sum of the squares of its entries less own·otherᵀ. Those differences go to
// `residuals`, if it is given, which is laid out as the values are and gets zeros elsewhere.
std::vector<double> line_residuals(const KnownLines& lines, Among among, ConstView<double> other,
                                   ConstView<double> own, double* residuals = nullptr);

}  // namespace rnla
