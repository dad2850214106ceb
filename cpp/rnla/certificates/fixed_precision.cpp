#include "rnla/certificates/fixed_precision.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/frobenius_error.hpp"

namespace rnla {
namespace {

// The error counts as known when it is uncertain by less than tol over this.
constexpr double known_fraction = 20;

// For each rank, the energy of the values that it drops.
std::vector<double> dropped_energies(const std::vector<double>& values) {
    std::vector<double> tail(values.size() + 1);
    for (std::size_t i = values.size(); i > 0; --i) tail[i - 1] = tail[i] + square(values[i - 1]);
    return tail;
}

Ranks least_ranks(const RitzValues& ritz, double estimate, double upper_bound, double budget) {
    const Index size = Index(ritz.values.size());
    const std::vector<double> tail = dropped_energies(ritz.values);
    Ranks ranks{size, size, false, false, upper_bound};
    double gain = 0;
    for (Index rank = 0; rank <= size && !ranks.met; ++rank) {
        if (!ranks.hopeful && estimate + tail[rank] - gain <= budget)
            ranks.hoped = rank, ranks.hopeful = true;
        if (upper_bound + tail[rank] <= budget) ranks.sure = rank, ranks.met = true;
        if (rank == size) break;
        // s² may yet rise by s·residual, and only in second order once it stands clear of the rest.
        const double value = ritz.values[rank], residual = ritz.residuals[rank];
        const double bound = value * residual,
                     gap = square(value) - std::min(estimate, square(value));
        gain += gap > bound ? bound * bound / gap : bound;
    }
    return ranks;
}

// Drops the triplets that a measured error leaves room for. Returns the new error.
template <class T> double trim(const Operator<T>& op, SVD<T>& factors, double error, double tol) {
    const double frobenius = *op.profile().norm;
    Index rank = factors.rank();
    for (double sum = square(error); rank > 0; --rank)
        if ((sum += square(factors.s[rank - 1] / frobenius)) > square(tol - eps<T>)) break;
    if (rank == factors.rank()) return error;
    const double trimmed = *distance_to(op, factors, rank) / frobenius;
    if (trimmed > tol - eps<T> / 2) return error;
    factors.truncate(rank);
    return trimmed;
}

}  // namespace

double ErrorCertificate::total(double remainder) const {
    const auto frobenius = op_.norm;
    return frobenius ? square(*frobenius) : basis_.captured() + remainder;
}

double ErrorCertificate::relative(double remainder, double dropped) const {
    const double whole = total(remainder);
    return whole > 0 ? std::sqrt(std::min(1.0, (remainder + dropped) / whole)) : 0;
}

// The errors in the factors themselves, which no recurrence sees.
double ErrorCertificate::rounding() const {
    return square(40 * op_.rounding.eps) * total(0) +
           square(4 * op_.rounding.eps * op_.rounding.cancelled);
}

double ErrorCertificate::budget() const {
    // The dropped values are themselves uncertain by a few eps.
    return square(tol_ - 8 * op_.rounding.eps) * total(remainder_.estimate()) - 4 * rounding();
}

bool ErrorCertificate::is_at_rounding_level() const {
    return budget() <= 0 && remainder_.estimate() <= 4 * rounding();
}

Ranks ErrorCertificate::ranks(const RitzValues& ritz) const {
    return least_ranks(ritz, remainder_.estimate(), remainder_.upper_bound(), budget());
}

bool ErrorCertificate::is_near_optimal(const RitzValues& ritz, const Ranks& ranks,
                                       double slack) const {
    const double dropped = dropped_energies(ritz.values)[ranks.sure];
    const double uncertainty =
        relative(ranks.upper_bound, dropped) - relative(remainder_.estimate(), dropped);
    return uncertainty <= tol_ / known_fraction &&
           double(ranks.sure) <= (1 + slack) * double(ranks.hoped) + 1;
}

bool ErrorCertificate::needs_wider_blocks(const RitzValues& ritz, const Ranks& ranks) const {
    const double noise = promised_floor * op_.rounding.eps * ritz.values[0];
    return ranks.sure > 0 && may_hide_copies(ritz, ranks.sure - 1, basis_.width(),
                                             1.01 * ritz.values[ranks.sure - 1] + noise, noise);
}

template <class T>
double ErrorCertificate::final_error(const Operator<T>& op, SVD<T>& factors, const RitzValues& ritz,
                                     const Ranks& ranks, Random& random) const {
    const auto by_values = error_from_values(factors.s, op_.norm);
    if (by_values && (difference_of_squares_suffices(op_, tol_) ||
                      cancellation_of(op_) <= total(0) * *by_values * tol_ / known_fraction))
        return *frobenius_error(op, factors, random);
    if (op_.norm.value_or(0) > 0)
        if (const auto distance = distance_to(op, factors, factors.rank()))
            return trim(op, factors, *distance / *op_.norm, tol_);
    if (!remainder_.is_probing()) return *frobenius_error(op, factors, random);
    const double bound =
        relative(ranks.upper_bound, dropped_energies(ritz.values)[factors.rank()] + rounding());
    // Near tol the bound is tight, and far under it there is room for an estimate.
    const bool is_loose = op_.norm && bound < tol_ / 2;
    return is_loose ? std::min(bound, *frobenius_error(op, factors, random)) : bound;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template double ErrorCertificate::final_error(const Operator<T>&, SVD<T>&, const RitzValues&, \
                                                  const Ranks&, Random&) const;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
