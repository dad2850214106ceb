#include "rnla/certificates/certificate.hpp"

namespace rnla {
namespace {

// A recurrence aims under the promise, to leave room for the rounding errors that it does not see.
// The floors are in units of eps·‖A‖₂.
constexpr double aimed_floor = 4, aimed_tols = 0.95, skipped_floor = 400, skipped_tols = 4.9;
constexpr double equal_values = 100;          // in the same units
constexpr double trusted_amplification = 64;  // past which estimated residuals are measured instead
constexpr double lost_fraction = 1e-3;        // of a value: noise past which squaring has lost it

// Those of -A.
RitzValues mirrored(const RitzValues& ritz) {
    RitzValues result{{ritz.values.rbegin(), ritz.values.rend()},
                      {ritz.residuals.rbegin(), ritz.residuals.rend()}};
    for (double& value : result.values) value = -value;
    return result;
}

}  // namespace

double Certificate::norm_with(const std::vector<double>& values) const {
    return std::max({norm_, std::abs(values.front()), std::abs(values.back())});
}

double Certificate::unsquared_noise(double norm) const {
    return std::max(product_eps_ * (norm + rounding_.cancelled), least_noise_);
}

double Certificate::noise(double norm, double value) const {
    const double plain = unsquared_noise(norm), top = norm + rounding_.cancelled;
    if (form_ == Form::hermitian) return 2 * plain;  // the spectrum may be twice as wide
    if (form_ == Form::golub_kahan || top == 0) return plain;
    return plain * top / std::max(value, std::sqrt(product_eps_) * top);
}

bool Certificate::is_lost(double norm, double value) const {
    return form_ == Form::gram && !(noise(norm, value) <= lost_fraction * value);
}

double Certificate::allowed_residual(double norm, double value, double floor) const {
    return promise_.tol * std::abs(value) + floor * unit_for(norm);
}

double Certificate::harmless_above(double norm, double size) const {
    // The promise is relative to the true value, which may be the one nearer zero.
    const double ratio = 1 + skipped_tols * promise_.tol;
    return (size < 0 ? size / ratio : size * ratio) + skipped_floor * unit_for(norm);
}

std::vector<Index> Certificate::wanted(const RitzValues& ritz) const {
    std::vector<Index> order =
        most_wanted(ritz.values, std::min(promise_.k, Index(ritz.values.size())), promise_.ends);
    if (locked_) order.resize(displacing(ritz, order).first);
    return order;
}

double Certificate::excess(const RitzValues& ritz, double floor) const {
    const double norm = norm_with(ritz.values);
    double worst = 0;
    for (const Index i : wanted(ritz))
        if (ritz.residuals[i] > 0)
            worst =
                std::max(worst, ritz.residuals[i] / allowed_residual(norm, ritz.values[i], floor));
    return worst;
}

double Certificate::error(const RitzValues& ritz) const {
    const double floor = promised_floor * unit_for(norm_with(ritz.values));
    double worst = locked_ ? locked_->error : 0;
    for (const Index i : wanted(ritz))
        if (const double residual = ritz.residuals[i]; residual > floor)
            worst = std::max(worst, residual / std::max(std::abs(ritz.values[i]), residual));
    return worst;
}

Index Certificate::count_unconverged(const RitzValues& ritz, const std::vector<Index>& wanted) {
    const auto count_above = [&](double floor) -> Index {
        return std::count_if(wanted.begin(), wanted.end(), [&](Index i) {
            const double size = std::abs(ritz.values[i]),
                         own = size < promised_floor * unit() ? std::max(floor, floor_of_zeros)
                                                              : floor;
            return !(ritz.residuals[i] <= std::max(aimed_tols * promise_.tol * size + own * unit(),
                                                   noise(norm_, size) / 2));
        });
    };
    if (form_ != Form::hermitian) return count_above(aimed_floor);
    // Among values that agree to rounding, the newest vectors keep mixing with the converged ones.
    if (count_above(promised_floor / 2) == 0 && ++near_misses_ > 2) return 0;
    return count_above(floor_of_zeros);
}

Verdict Certificate::check(const RitzValues& ritz, const RuleOut& rule_out, Index width,
                           bool last) {
    see(ritz);
    const std::vector<Index> order = wanted(ritz);
    Verdict verdict{count_unconverged(ritz, order), error(ritz)};
    if (verdict.unconverged > 0 && !last) return verdict;

    const Index count = Index(order.size()), size = Index(ritz.values.size());
    const double least = count > 0 ? size_of(ritz.values[order.back()]) : last_locked();
    // Neither further steps nor wider blocks would tell more of a value that squaring has lost.
    verdict.none_skipped = !rule_out || norm_ == 0 || (!locked_ && is_lost(norm_, least));
    if (verdict.none_skipped) return verdict;

    // Errors of a lower precision excuse nothing.
    const double unseen =
        product_eps_ > rounding_.eps ? 0 : SkippedValues::reach * noise(norm_, least);
    const double harmless =
        locked_ && count < promise_.k
            ? displacing(ritz, order).second
            : harmless_above(norm_, least) + std::max(unseen - skipped_floor * unit(), 0.0);
    const auto level = [this](double value) { return noise(norm_, value); };
    const RitzValues negated = promise_.ends == Ends::both ? mirrored(ritz) : RitzValues();
    const Index below = std::count_if(order.begin(), order.end(), [&](Index i) {
        return promise_.ends == Ends::both && ritz.values[i] < 0;
    });
    std::vector<SkippedValues> ends{{ritz, count - below, harmless, level, rule_out}};
    if (promise_.ends == Ends::both)
        ends.push_back(
            {negated, below, harmless, level, [&](double value, Neighbours own, double chance) {
                 own.first = size - own.first - own.count;
                 return rule_out(-value, own, chance);
             }});

    const double equal = equal_values * unsquared_noise(norm_);
    const auto at_each_end = [&](const auto& test) {
        return std::all_of(ends.begin(), ends.end(), test);
    };
    if (!at_each_end(std::mem_fn(&SkippedValues::excludes_larger_values))) return verdict;
    const auto has_no_copies = [&](auto... reach) {
        return at_each_end([&](const SkippedValues& end) {
            const bool has_least = end.count > 0 && end.ritz.values[end.count - 1] == least;
            return !end.fills_blocks(width) &&
                   !may_hide_copies(end.ritz, end.count - has_least, width,
                                    least + promise_.tol * std::abs(least) / 16 + equal,
                                    equal + noise(norm_, least), reach...);
        });
    };
    verdict.needs_wider_blocks = !has_no_copies();
    verdict.may_part =
        has_no_copies(1.0 / 16);  // true copies agree far better than their residuals
    verdict.none_skipped =
        !verdict.needs_wider_blocks && at_each_end(std::mem_fn(&SkippedValues::excludes_copies));
    return verdict;
}

// Without the first j vectors, the matrix must have no eigenvalue beyond the most t that value j
// may be. By its Schur complement, the residuals take Σ r² / (t - λ) from the room under t.
double Certificate::room_beside(const RitzValues& locked) const {
    const bool squares = form_ != Form::hermitian;
    const std::vector<Index> order =
        most_wanted(locked.values, Index(locked.values.size()), promise_.ends);
    const double norm = norm_with(locked.values);
    double room = HUGE_VAL;
    for (Index j = 0; j < promise_.k; ++j) {
        const double most = harmless_above(norm, size_of(locked.values[order[j]]));
        double left = squares ? square(most) : most;
        for (std::size_t i = j; i < order.size(); ++i) {
            const double size = size_of(locked.values[order[i]]);
            left -= square(locked.residuals[order[i]]) / (most - size) *
                    (squares ? square(size) / (most + size) : 1);
        }
        room = std::min(room, squares ? std::sqrt(std::max(left, 0.0)) : left);
    }
    return room - 2 * noise(norm, size_of(locked.values[order[promise_.k - 1]]));
}

Certificate Certificate::beside(const RitzValues& locked) const {
    Certificate search = *this;
    search.see(locked), search.near_misses_ = 0;
    RitzValues sizes =
        picked(locked, most_wanted(locked.values, Index(locked.values.size()), promise_.ends));
    for (double& value : sizes.values) value = size_of(value);
    search.locked_ = {std::move(sizes), room_beside(locked), error(locked)};
    return search;
}

std::pair<Index, double> Certificate::displacing(const RitzValues& ritz,
                                                 const std::vector<Index>& order) const {
    const Index k = promise_.k, most = Index(order.size());
    const auto size = [&](Index j) { return size_of(ritz.values[order[j]]); };
    const double level = noise(norm_, last_locked());
    // A value that is seen is not skipped, even where it could be.
    RitzValues both = locked_->sizes;
    Index count = 0;
    for (; count < most; ++count) {
        const double rival = locked_->sizes.values[k - 1 - count];
        if (size(count) <= rival + promise_.tol * std::abs(rival) / 2 + value_error * level) break;
        both.values.push_back(size(count)), both.residuals.push_back(0);
    }
    both = picked(both, descending_order(both.values));
    const double room = count > 0 ? room_beside(both) : locked_->room;
    // One that is just under the room could never be shown to be so.
    const double margin =
        std::min(trusted_amplification * level, std::abs(room - both.values[k - 1]) / 2);
    while (count < most && size(count) > room - margin) ++count;
    return {count, room};
}

Certificate Certificate::in_single_precision() const {
    Certificate single = *this;
    single.product_eps_ = eps<float>;
    return single;
}

bool Certificate::allows_single_precision(double s1, double last) const {
    return in_single_precision().noise(s1, last) < std::min(promise_.tol, lost_fraction) * last;
}

bool Certificate::is_lost_to_squaring(const std::vector<double>& values) const {
    return is_lost(values[0], values[promise_.k - 1]);
}

bool Certificate::may_mask_a_value(const std::vector<double>& values) const {
    const Index k = promise_.k;
    if (form_ != Form::gram || Index(values.size()) == k) return false;
    const double s1 = values[0], last = values[k - 1], level = noise(s1, last);
    const double allowed = skipped_tols * promise_.tol * last + skipped_floor * unsquared_noise(s1);
    return 4 * level > allowed && last - values[k] < SkippedValues::reach * level;
}

bool Certificate::are_in_doubt(const std::vector<double>& values) const {
    return is_lost_to_squaring(values) || may_mask_a_value(values);
}

bool Certificate::trusts_estimates(const std::vector<double>& values) const {
    return rounding_.bounded &&
           noise(values[0], values[promise_.k - 1]) <= trusted_amplification * unit_for(values[0]);
}

bool Certificate::trusts_values(const std::vector<double>& values) const {
    return rounding_.bounded &&
           noise(values[0], values[promise_.k - 1]) <= value_error / 2 * unit_for(values[0]);
}

RefinementGoal Certificate::refinement_goal(const std::vector<double>& values) const {
    // Squaring can leave a tiny value within tol, and yet wrong by more than rounding.
    const bool lost = is_lost_to_squaring(values),
               rough = form_ == Form::gram &&
                       std::pow(values[promise_.k - 1] / values[0], 3) < rounding_.eps / 8;
    const double floor = lost ? floor_of_zeros : promised_floor;
    return {[this, floor](const RitzValues& ritz) { return excess(ritz, floor); },
            [this](const RitzValues& ritz) { return error(ritz); }, rough || lost};
}

std::vector<double> Certificate::true_residuals(const RitzValues& ritz, Form found_in) const {
    const double s1 = ritz.values[0];
    std::vector<double> residuals(promise_.k);
    for (Index i = 0; i < promise_.k; ++i)
        residuals[i] =
            std::hypot(ritz.residuals[i],
                       found_in == Form::gram ? noise(s1, ritz.values[i]) : unsquared_noise(s1));
    return residuals;
}

}  // namespace rnla
