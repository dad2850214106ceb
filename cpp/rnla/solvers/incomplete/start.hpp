// Where the regressions start.
#pragma once

#include "rnla/matrix/low_rank_model.hpp"
#include "rnla/subspace/stopping.hpp"

namespace rnla {

// Roughly, the leading k triplets of the fitted entries with zeros in the gaps. Their values are
// divided by the density, which makes up for those zeros.
LowRankModel spectral_start(const KnownEntries& a, Index k, Random& random);

// Such a start, with its values as this shrink would leave them, though none is zero.
LowRankModel shrunk_by(double shrink, LowRankModel spectral, const KnownEntries& a);

// A model that was fitted with another shrink, with its values ready to grow or die at this one.
LowRankModel ready_for(double shrink, LowRankModel model, const KnownEntries& a, Index k,
                       Random& random);

// The user's, as IncompleteOptions has it, if that fits better than the spectral start. Otherwise
// the latter, brought down to a small shrink in stages: with little shrinking from the outset, the
// regressions overfit and settle far from the minimum. It leaves half of the iterations.
LowRankModel start_for(const KnownEntries& a, Index k, double shrink, ConstView<double> given,
                       Iterations& iterations, Random& random);

}  // namespace rnla
