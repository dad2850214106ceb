#include "rnla/certificates/skipped_values.hpp"

namespace rnla {

// A bound on what was missed is weakest beside a Ritz value with a large residual. This is how much
// the wanted ones weaken it at `point`, one of them aside.
double SkippedValues::disturbance(double point, Index aside) const {
    double sum = 0;
    for (Index i = 0; i < count; ++i)
        if (i != aside)
            sum += (ritz.residuals[i] + 1e-30 * std::abs(point)) / std::abs(point - ritz.values[i]);
    return sum;
}

// The best point for such a bound, up to `harmless`.
double SkippedValues::clearest_point() const {
    double best = harmless, least = disturbance(harmless);
    for (Index i = count - 1; i > 0; --i) {
        const double point = (ritz.values[i] + ritz.values[i - 1]) / 2;
        if (point > harmless) break;
        if (const double own = disturbance(point); own < least) best = point, least = own;
    }
    return best;
}

bool SkippedValues::excludes_larger_values() const {
    if (count == 0) return rule_out(harmless, {}, accepted_chance);
    const std::vector<double>& s = ritz.values;
    const Index last = count - 1;
    // A Ritz value with no other within its reach stands for one true value, and not for a bulk.
    const double own = reach_of(last);
    const bool alone = Index(s.size()) > count && s[last] - s[count] > own &&
                       (last == 0 || s[last - 1] - s[last] > own);
    // The larger a value, the more it would have been amplified.
    return rule_out(clearest_point(), {last, alone ? 1 : 0}, accepted_chance);
}

std::vector<Neighbours> SkippedValues::clusters() const {
    const std::vector<double>& s = ritz.values;
    std::vector<Neighbours> found;
    for (Index i = 0; i < count && s[i] > harmless; ++i)
        if (i > 0 && s[i - 1] - s[i] <= std::max(reach_of(i - 1), reach_of(i)))
            ++found.back().count;
        else found.push_back({i, 1, true});
    return found;
}

bool SkippedValues::excludes_copies() const {
    constexpr double negligible_disturbance = 1e-3;
    const std::vector<Neighbours> all = clusters();
    for (const Neighbours& cluster : all) {
        const double top = ritz.values[cluster.first];
        // Of the values that stand well alone, the least is the least amplified.
        if (cluster.count == 1 && &cluster != &all.back() &&
            disturbance(top, cluster.first) < negligible_disturbance)
            continue;
        double widest = 0;
        for (Index i = cluster.first; i < cluster.first + cluster.count; ++i)
            widest = std::max(widest, reach_of(i));
        if (!rule_out(top + widest / 4, cluster, accepted_chance)) return false;
    }
    return true;
}

bool SkippedValues::fills_blocks(Index width) const {
    for (const auto& [first, size, among] : clusters()) {
        const auto residuals = ritz.residuals.begin() + first;
        if (size >= width &&
            *std::max_element(residuals, residuals + size) <= noise(ritz.values[first]))
            return true;
    }
    return false;
}

bool may_hide_copies(const RitzValues& ritz, Index count, Index width, double level, double noise,
                     double reach) {
    constexpr double widest_cluster = 0.04;
    for (Index first = 0; first + width <= count && ritz.values[first] > level; ++first) {
        const auto residuals = ritz.residuals.begin() + first;
        const double spread = reach * *std::max_element(residuals, residuals + width);
        const double resolution =
            std::min(spread, widest_cluster * std::abs(ritz.values[first])) + noise;
        if (ritz.values[first] - ritz.values[first + width - 1] <= resolution) return true;
    }
    return false;
}

}  // namespace rnla
