// Least squares where long rows dominate the short ones, as heavy weights or other units make them.
//
// The rank is judged with the rows scaled to one length. That many independent rows, each set equal
// to its fitted value, have the same solution, and may be scaled freely (Hough and Vavasis 1997).
#pragma once

#include "rnla/solvers/least_squares.hpp"
#include "rnla/solvers/least_squares/bands.hpp"

namespace rnla {

// A better answer than the `first`, if graded rows are what spoilt that. D is of double precision,
// and `b` holds it. Unless A is one panel, its `bands` must be given.
template <class D>
std::optional<LeastSquaresAnswer<D>> solve_with_graded_rows(const Source& a, const Panel& b,
                                                            std::optional<Bands> bands,
                                                            const LeastSquaresFigures& first,
                                                            LeastSquaresOptions options,
                                                            Random random);

}  // namespace rnla
