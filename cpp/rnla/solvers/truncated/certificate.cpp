#include "rnla/solvers/truncated/certificate.hpp"

namespace rnla {
namespace {

// In units of eps·s1: what the interface allows, and the part of it that the recurrences aim for.
// The rest is for the rounding errors that they do not see.
constexpr double promised_floor = 500, aimed_floor = 4, aimed_floor_of_zeros = 20;
constexpr double clear_floor = promised_floor / 5;
constexpr double aimed_share_of_tol = 0.95;
// Past these, estimated residuals are measured instead.
constexpr double trusted_amplification = 64;
constexpr Index trusted_restarts = 8;
// A value is blurred if its noise is more than this share of it.
constexpr double blurred_share = 1e-3;
// The interface allows a value to be skipped if it is within 5·tol and the floor of the last.
constexpr double skipped_tols = 4.9, skipped_floor = 400;

}  // namespace

TruncatedCertificate TruncatedCertificate::in_single_precision() const {
    TruncatedCertificate rounded = *this;
    rounded.product_eps_ = eps<float>;
    return rounded;
}

bool TruncatedCertificate::allows_single_precision(double s1, double last) const {
    return in_single_precision().noise(Sides::one, s1, last) < std::min(tol_, blurred_share) * last;
}

double TruncatedCertificate::noise(Sides sides, double s1, double s) const {
    const double top = s1 + rounding_.cancelled, eps = product_eps_;
    if (sides == Sides::two || top == 0) return eps * top;
    return eps * top * top / std::max(s, std::sqrt(eps) * top);
}

double TruncatedCertificate::excess(const RitzValues& ritz, double floor) const {
    const std::vector<double>& s = ritz.values;
    double worst = 0;
    for (Index i = 0; i < k_; ++i)
        if (const double residual = ritz.residuals[i]; residual > 0)
            worst = std::max(worst, residual / (tol_ * s[i] + floor * rounding_.eps * s[0]));
    return worst;
}

Index TruncatedCertificate::count_converged(const RitzValues& ritz) const {
    const double s1 = ritz.values[0], eps = rounding_.eps;
    Index count = 0;
    for (Index i = 0; i < k_; ++i) {
        const double s = ritz.values[i];
        const bool zero = s < promised_floor * eps * s1;
        const double aim =
            aimed_share_of_tol * tol_ * s + (zero ? aimed_floor_of_zeros : aimed_floor) * eps * s1;
        count += ritz.residuals[i] <= std::max(aim, noise(sides_, s1, s) / 2);
    }
    return count;
}

double TruncatedCertificate::harmless(const std::vector<double>& values) const {
    const double s1 = values[0], last = values[k_ - 1];
    // Errors of a lower precision excuse nothing.
    const double unseen =
        product_eps_ > rounding_.eps ? 0 : WantedEnd::reach * noise(sides_, s1, last);
    return last * (1 + skipped_tols * tol_) + std::max(skipped_floor * rounding_.eps * s1, unseen);
}

bool TruncatedCertificate::excludes_larger_values(const RitzValues& ritz,
                                                  const RuleOut& rule_out) const {
    if (ritz.values[0] == 0 || is_blurred(ritz.values)) return true;  // nothing to tell
    return wanted(ritz).excludes_larger_values(rule_out);
}

WantedEnd TruncatedCertificate::wanted(const RitzValues& ritz) const {
    return {ritz, k_, harmless(ritz.values),
            [this, s1 = ritz.values[0]](double s) { return noise(sides_, s1, s); }};
}

bool TruncatedCertificate::excludes_copies(const RitzValues& ritz, const RuleOut& rule_out) const {
    return is_blurred(ritz.values) || wanted(ritz).excludes_copies(rule_out);
}

bool TruncatedCertificate::needs_wider_blocks(const RitzValues& ritz, Index width) const {
    if (is_blurred(ritz.values)) return false;  // no width would help
    const double s1 = ritz.values[0], last = ritz.values[k_ - 1];
    if (wanted(ritz).fills_blocks(width)) return true;
    const double rounding = clear_floor * noise(Sides::two, s1, 0);
    return may_hide_copies(ritz, k_, width, tol_ * last / 16 + rounding,
                           rounding + noise(sides_, s1, last));
}

double TruncatedCertificate::error(const RitzValues& ritz) const {
    double worst = 0;
    for (Index i = 0; i < k_; ++i)
        if (const double residual = ritz.residuals[i];
            residual > promised_floor * rounding_.eps * ritz.values[0])
            worst = std::max(worst, residual / std::max(ritz.values[i], residual));
    return worst;
}

std::vector<double> TruncatedCertificate::shortfalls(const RitzValues& ritz, double s1) const {
    std::vector<double> ratios;
    for (std::size_t i = 0; i < ritz.residuals.size(); ++i)
        ratios.push_back(ritz.residuals[i] / (PolishGoal::met * tol_ * ritz.values[i] +
                                              clear_floor * rounding_.eps * s1));
    return ratios;
}

// Without the first j vectors, AᴴA must have no eigenvalue above the square t of what value j may
// be. By its Schur complement, the residuals take Σ (r·s)² / (t - s²) from the room under t.
double TruncatedCertificate::room_beside(const RitzValues& ritz) const {
    const std::vector<double>& s = ritz.values;
    double room = HUGE_VAL;
    for (Index j = 0; j < k_; ++j) {
        const double most = s[j] * (1 + skipped_tols * tol_) + skipped_floor * rounding_.eps * s[0];
        double left = square(most);
        for (std::size_t i = j; i < s.size(); ++i)
            left -= square(ritz.residuals[i] * s[i]) / ((most - s[i]) * (most + s[i]));
        room = std::min(room, std::sqrt(std::max(left, 0.0)));
    }
    return room - 2 * noise(Sides::one, s[0], s[k_ - 1]);
}

bool TruncatedCertificate::is_blurred(const std::vector<double>& values) const {
    const double last = values[k_ - 1];
    return sides_ == Sides::one && !(noise(sides_, values[0], last) <= blurred_share * last);
}

bool TruncatedCertificate::may_mask_a_value(const std::vector<double>& values) const {
    if (sides_ == Sides::two || Index(values.size()) == k_) return false;
    const double s1 = values[0], last = values[k_ - 1], blur = noise(sides_, s1, last);
    const double allowed = skipped_tols * tol_ * last + skipped_floor * noise(Sides::two, s1, 0);
    return 4 * blur > allowed && last - values[k_] < WantedEnd::reach * blur;
}

bool TruncatedCertificate::has_drifted(Index restarts) { return restarts > trusted_restarts; }

bool TruncatedCertificate::trusts_estimates(const std::vector<double>& values) const {
    const double s1 = values[0];
    return rounding_.bounded &&
           noise(sides_, s1, values[k_ - 1]) <= trusted_amplification * rounding_.eps * s1;
}

bool TruncatedCertificate::trusts_values(const std::vector<double>& values) const {
    return trusts_estimates(values) &&
           noise(sides_, values[0], values[k_ - 1]) <= value_error / 2 * rounding_.eps * values[0];
}

PolishGoal TruncatedCertificate::polish_goal(const std::vector<double>& values,
                                             bool blurred) const {
    // Squaring can leave a tiny value within tol, and yet wrong by more than rounding.
    const bool rough =
        sides_ == Sides::one && std::pow(values[k_ - 1] / values[0], 3) < rounding_.eps / 8;
    const double floor = blurred ? aimed_floor_of_zeros : promised_floor;
    return {[this, floor](const RitzValues& ritz) { return excess(ritz, floor); },
            rough || blurred};
}

std::vector<double> TruncatedCertificate::true_residuals(const RitzValues& ritz,
                                                         bool measured) const {
    const Sides sides = measured ? Sides::two : sides_;
    std::vector<double> residuals(k_);
    for (Index i = 0; i < k_; ++i)
        residuals[i] = std::hypot(ritz.residuals[i], noise(sides, ritz.values[0], ritz.values[i]));
    return residuals;
}

bool TruncatedCertificate::residuals_are_met(const RitzValues& ritz) const {
    return excess(ritz, promised_floor) <= 1;
}

double TruncatedCertificate::allowed_residual(double s1, double s) const {
    return tol_ * s + promised_floor * rounding_.eps * s1;
}

bool TruncatedCertificate::leave_nothing_larger(const std::vector<double>& values,
                                                double distance) const {
    return distance <= values[k_ - 1] + aimed_floor_of_zeros * rounding_.eps * values[0];
}

}  // namespace rnla
