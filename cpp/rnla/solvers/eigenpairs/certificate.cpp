#include "rnla/solvers/eigenpairs/certificate.hpp"

namespace rnla {
namespace {

// In units of eps·‖A‖₂. The recurrence aims lower than the promise, since it does not see its own
// rounding errors.
namespace eigen_floor {
constexpr double promised = 500, aimed = 16, tolerated = 250, skipped = 400, equal = 100,
                 trusted = 1e4;
}
// In units of tol·|λ|.
namespace eigen_tols {
constexpr double aimed = 0.9, skipped = 4.9;
}

// Those of -A.
RitzValues mirrored(const RitzValues& ritz) {
    RitzValues result{{ritz.values.rbegin(), ritz.values.rend()},
                      {ritz.residuals.rbegin(), ritz.residuals.rend()}};
    for (double& value : result.values) value = -value;
    return result;
}

}  // namespace

void EigenCertificate::see(const RitzValues& ritz) const {
    for (const double value : ritz.values) norm_ = std::max(norm_, std::abs(value));
}

double EigenCertificate::allowed(double value) const {
    return tol_ * std::abs(value) + eigen_floor::promised * noise();
}

double EigenCertificate::harmless_above(double size) const {
    // The promise is relative to the true value, which may be the one nearer zero.
    const double share = eigen_tols::skipped * tol_;
    return (size < 0 ? size / (1 + share) : size * (1 + share)) + eigen_floor::skipped * noise();
}

double EigenCertificate::largest_size(const RitzValues& ritz) const {
    return std::max(size_of(ritz.values.front()), size_of(ritz.values.back()));
}

Index EigenCertificate::count_converged(const RitzValues& ritz) const {
    see(ritz);
    if (search_) return 1;
    const std::vector<Index> wanted = most_wanted(ritz.values, k_, ends_);
    const auto count_within = [&](double floor) -> Index {
        return std::count_if(wanted.begin(), wanted.end(), [&](Index i) {
            return ritz.residuals[i] <=
                   eigen_tols::aimed * tol_ * std::abs(ritz.values[i]) + floor * noise();
        });
    };
    // Among values that agree to rounding, the newest vectors keep mixing with the converged ones.
    constexpr Index patience = 2;
    if (count_within(eigen_floor::tolerated) == k_ && ++near_misses_ > patience) return k_;
    return count_within(eigen_floor::aimed);
}

bool EigenCertificate::holds_at_each_end(const RitzValues& ritz, const RuleOut& rule_out,
                                         const EndTest& test) const {
    const std::vector<Index> wanted = most_wanted(ritz.values, search_ ? 0 : k_, ends_);
    const double harmless =
        search_ ? search_->room : harmless_above(size_of(ritz.values[wanted.back()]));
    const auto level = [this](double) { return 2 * noise(); };
    const Index size = Index(ritz.values.size()), count = Index(wanted.size());
    const Index below = std::count_if(wanted.begin(), wanted.end(), [&](Index i) {
        return ends_ == Ends::both && ritz.values[i] < 0;
    });
    if (!test({ritz, count - below, harmless, level}, rule_out)) return false;
    return ends_ == Ends::top || test({mirrored(ritz), below, harmless, level},
                                      [&](double value, Neighbours neighbours, double chance) {
                                          neighbours.first =
                                              size - neighbours.first - neighbours.count;
                                          return rule_out(-value, neighbours, chance);
                                      });
}

bool EigenCertificate::excludes_larger_values(const RitzValues& ritz,
                                              const RuleOut& rule_out) const {
    if (norm_ == 0) return true;
    if (search_ && largest_size(ritz) > search_->seen) return false;
    return holds_at_each_end(ritz, rule_out, &WantedEnd::excludes_larger_values);
}

bool EigenCertificate::excludes_copies(const RitzValues& ritz, const RuleOut& rule_out) const {
    return holds_at_each_end(ritz, rule_out, &WantedEnd::excludes_copies);
}

bool EigenCertificate::needs_wider_blocks(const RitzValues& ritz, Index width) const {
    if (search_) return false;
    const double rounding = eigen_floor::equal * noise(),
                 last = size_of(ritz.values[most_wanted(ritz.values, k_, ends_).back()]);
    return !holds_at_each_end(ritz, {}, [&](const WantedEnd& end, const RuleOut&) {
        const double above = last + tol_ * std::abs(last) / 16 + rounding;
        return !end.fills_blocks(width) &&
               !may_hide_copies_above(end.ritz, end.count, width, above, rounding);
    });
}

double EigenCertificate::error(const RitzValues& ritz) const {
    if (search_) return search_->error;
    double worst = 0;
    for (const Index i : most_wanted(ritz.values, k_, ends_))
        if (const double residual = ritz.residuals[i]; residual > eigen_floor::promised * noise())
            worst = std::max(worst, residual / std::max(std::abs(ritz.values[i]), residual));
    return worst;
}

double EigenCertificate::shortfall(const RitzValues& ritz) const {
    see(ritz);
    double worst = 0;
    for (const Index i : most_wanted(ritz.values, k_, ends_))
        if (ritz.residuals[i] > 0)
            worst = std::max(worst, ritz.residuals[i] / allowed(ritz.values[i]));
    return worst;
}

bool EigenCertificate::trusts_estimates(const RitzValues& pairs, double asymmetry) const {
    return std::all_of(pairs.values.begin(), pairs.values.end(), [&](double value) {
        return allowed(value) >= eigen_floor::trusted * noise() + 100 * asymmetry;
    });
}

// Without the first j vectors, A must have no value beyond the most t that value j may be. By its
// Schur complement, the residuals take Σ r² / (t - λ) from the room under t.
EigenCertificate EigenCertificate::search_beside(const RitzValues& pairs) const {
    const std::vector<Index> order = most_wanted(pairs.values, k_, ends_);
    double room = HUGE_VAL;
    for (Index j = 0; j < k_; ++j) {
        const double most = harmless_above(size_of(pairs.values[order[j]]));
        double left = most;
        for (Index i = j; i < k_; ++i)
            left -= square(pairs.residuals[order[i]]) / (most - size_of(pairs.values[order[i]]));
        room = std::min(room, left);
    }
    // A value that is seen is not skipped, even where it could be.
    const double last = size_of(pairs.values[order.back()]),
                 seen = last + tol_ * std::abs(last) / 2 + eigen_floor::aimed * noise();
    EigenCertificate rule(1, ends_, tol_, eps_, norm_, least_noise_);
    rule.search_ = {room, std::min(room, seen), error(pairs)};
    return rule;
}

bool EigenCertificate::has_failed(const RitzValues& ritz) const {
    if (!search_) return false;
    const Index first = most_wanted(ritz.values, 1, ends_)[0];
    const double size = largest_size(ritz);
    return size > search_->seen ||
           (ritz.residuals[first] <= noise() && search_->room - size <= 64 * noise());
}

}  // namespace rnla
