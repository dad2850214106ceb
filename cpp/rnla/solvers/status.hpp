// How an iteration has ended, and what follows if single precision was not enough for it.
#pragma once

#include "rnla/operators/source.hpp"

namespace rnla {

// Why an answer has not converged.
enum class Shortfall {
    residual,          // a residual is too large, or a value may have been skipped
    hidden_grading,    // rounding errors in long rows or columns leave a small value in doubt
    single_precision,  // a vector is mixed up with others, and the work cannot go on in double
};

struct Status {
    bool converged = false;
    bool capped = false;  // no iteration is left
    Shortfall shortfall = Shortfall::residual;
    double relative_residual = 0;  // the largest, beyond the rounding floor
    Index iterations = 0;
};

// Storing A in single precision does not excuse wrong vectors. An answer stands if it has
// resolved its vectors, and otherwise again() finds and rounds one in double precision. An operator
// has no entries to read so, and its answer stands unless it sinks into the floor: see
// certificates/single_precision.hpp. worst() gives an answer's largest residual.
template <class Answer, class Again, class Worst>
Answer resolved_or_in_double(const Source& a, Answer first, bool resolved, bool sinks,
                             const Again& again, const Worst& worst) {
    if (!a.has_entries()) {
        if (first.converged && sinks)
            first.converged = false, first.shortfall = Shortfall::single_precision;
        return first;
    }
    if (first.converged && resolved) return first;
    if (!first.capped) {
        Answer second = again(first);
        // A cap may have stopped it before it has caught up.
        if (second.converged || !second.capped || worst(second) <= worst(first)) return second;
        first.iterations = second.iterations, first.capped = true;
    }
    first.converged = false;
    return first;
}

}  // namespace rnla
