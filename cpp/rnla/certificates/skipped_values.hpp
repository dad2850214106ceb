// Whether converged Ritz values at one end of a spectrum are the true ones there.
#pragma once

#include "rnla/subspace/stopping.hpp"

namespace rnla {

// That a search by random vectors misses a value.
constexpr double accepted_chance = 1e-5;

struct SkippedValues {
    // How far from a Ritz value the true ones that it stands for may lie, in times its residual and
    // its noise.
    static constexpr double reach = 32;

    const RitzValues& ritz;
    Index count;      // of the leading values that are wanted: there may be none
    double harmless;  // the largest value that may be skipped
    std::function<double(double)> noise;  // the rounding level of a value's residual
    RuleOut rule_out;

    // Whether a larger value would have shown by now, and whether a further copy of one would.
    bool excludes_larger_values() const;
    bool excludes_copies() const;
    // Whether blocks of this width are full of values that no further step would part.
    bool fills_blocks(Index width) const;

  private:
    double reach_of(Index i) const { return reach * (ritz.residuals[i] + noise(ritz.values[i])); }
    double disturbance(double point, Index aside = -1) const;
    double clearest_point() const;
    // The values above `harmless`, in runs that are within each other's reach.
    std::vector<Neighbours> clusters() const;
};

// A block of `width` vectors finds only that many copies of a repeated value. Whether the first
// `count` values hold a cluster above `level` that fills the block, so that there may be more.
// `noise` is the values' rounding level. A cluster may be `reach` times as wide as its residuals:
// mixtures of unresolved values have residuals of about a third of their spread.
bool may_hide_copies(const RitzValues& ritz, Index count, Index width, double level, double noise,
                     double reach = 4);

}  // namespace rnla
