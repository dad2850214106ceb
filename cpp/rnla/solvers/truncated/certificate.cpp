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

}  // namespace

double TruncatedCertificate::noise(Sides sides, double s1, double s) const {
    const double top = s1 + rounding_.cancelled, eps = rounding_.eps;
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

bool TruncatedCertificate::needs_wider_blocks(const RitzValues& ritz, Index width) const {
    if (is_blurred(ritz.values)) return false;  // no width would help
    const double s1 = ritz.values[0], last = ritz.values[k_ - 1];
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

bool TruncatedCertificate::is_blurred(const std::vector<double>& values) const {
    const double last = values[k_ - 1];
    return sides_ == Sides::one && !(noise(sides_, values[0], last) <= blurred_share * last);
}

bool TruncatedCertificate::has_drifted(Index restarts) { return restarts > trusted_restarts; }

bool TruncatedCertificate::trusts_estimates(const std::vector<double>& values) const {
    const double s1 = values[0];
    return rounding_.bounded &&
           noise(sides_, s1, values[k_ - 1]) <= trusted_amplification * rounding_.eps * s1;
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

bool TruncatedCertificate::are_leading(const RitzValues& ritz, Evidence evidence,
                                       const std::function<double()>& distance) const {
    if (evidence == Evidence::wide_start) return excess(ritz, clear_floor) <= 1;
    return evidence == Evidence::distance &&
           distance() <=
               ritz.values[k_ - 1] + aimed_floor_of_zeros * rounding_.eps * ritz.values[0];
}

}  // namespace rnla
