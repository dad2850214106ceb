#include "rnla/solvers/fixed_precision/certificate.hpp"

#include "rnla/solvers/frobenius_error.hpp"

namespace rnla {
namespace {

// The error counts as known when it is uncertain by less than tol over this.
constexpr double sharpness = 20;

// For each rank, the energy of the values that it drops.
std::vector<double> dropped_energies(const std::vector<double>& values) {
    std::vector<double> tail(values.size() + 1);
    for (std::size_t i = values.size(); i > 0; --i) tail[i - 1] = tail[i] + square(values[i - 1]);
    return tail;
}

Verdict least_ranks(const RitzValues& ritz, double estimate, double upper_bound, double budget) {
    const Index size = Index(ritz.values.size());
    const std::vector<double> tail = dropped_energies(ritz.values);
    Verdict verdict{size, size, false, false, upper_bound};
    double gain = 0;
    for (Index rank = 0; rank <= size && !verdict.met; ++rank) {
        if (!verdict.hopeful && estimate + tail[rank] - gain <= budget)
            verdict.hoped_rank = rank, verdict.hopeful = true;
        if (upper_bound + tail[rank] <= budget) verdict.rank = rank, verdict.met = true;
        if (rank == size) break;
        // s² may yet rise by s·residual, and only in second order once it stands clear of the rest.
        const double value = ritz.values[rank], residual = ritz.residuals[rank];
        const double bound = value * residual,
                     gap = square(value) - std::min(estimate, square(value));
        gain += gap > bound ? bound * bound / gap : bound;
    }
    return verdict;
}

}  // namespace

template <class T> double SketchCertificate<T>::total(double remainder) const {
    const auto frobenius = op_.profile().norm;
    return frobenius ? square(*frobenius) : space_.captured() + remainder;
}

template <class T> double SketchCertificate<T>::relative(double remainder, double dropped) const {
    const double whole = total(remainder);
    return whole > 0 ? std::sqrt(std::min(1.0, (remainder + dropped) / whole)) : 0;
}

// The errors in the factors themselves, which no recurrence sees.
template <class T> double SketchCertificate<T>::rounding() const {
    return square(40 * eps<T>) * total(0) + square(4 * eps<T> * op_.profile().rounding.cancelled);
}

template <class T> double SketchCertificate<T>::budget() const {
    // The dropped values are themselves uncertain by a few eps.
    return square(tol_ - 8 * eps<T>) * total(remainder_.estimate()) - 4 * rounding();
}

template <class T> bool SketchCertificate<T>::is_at_rounding_level() const {
    return budget() <= 0 && remainder_.estimate() <= 4 * rounding();
}

template <class T> Verdict SketchCertificate<T>::judge(const RitzValues& ritz) const {
    return least_ranks(ritz, remainder_.estimate(), remainder_.upper_bound(), budget());
}

template <class T>
bool SketchCertificate<T>::is_near_optimal(const RitzValues& ritz, const Verdict& verdict,
                                           double slack) const {
    const double dropped = dropped_energies(ritz.values)[verdict.rank];
    const double uncertainty =
        relative(verdict.upper_bound, dropped) - relative(remainder_.estimate(), dropped);
    return uncertainty <= tol_ / sharpness &&
           double(verdict.rank) <= (1 + slack) * double(verdict.hoped_rank) + 1;
}

template <class T>
bool SketchCertificate<T>::needs_wider_blocks(const RitzValues& ritz,
                                              const Verdict& verdict) const {
    const double noise = 500 * eps<T> * ritz.values[0];
    return verdict.rank > 0 && may_hide_copies(ritz, verdict.rank, space_.width(),
                                               0.01 * ritz.values[verdict.rank - 1] + noise, noise);
}

template <class T> double SketchCertificate<T>::trim(SVD<T>& factors, double error) const {
    const double frobenius = *op_.profile().norm, allowed = tol_ - eps<T>;
    Index rank = factors.rank();
    for (double sum = square(error); rank > 0; --rank)
        if ((sum += square(factors.s[rank - 1] / frobenius)) > square(allowed)) break;
    if (rank == factors.rank()) return error;
    const double trimmed = *distance_to(op_, factors, rank) / frobenius;
    if (trimmed > tol_ - eps<T> / 2) return error;
    factors.truncate(rank);
    return trimmed;
}

template <class T>
double SketchCertificate<T>::final_error(SVD<T>& factors, const RitzValues& ritz,
                                         const Verdict& verdict, Random& random) const {
    const auto frobenius = op_.profile().norm;
    const auto by_values = error_from_values(factors.s, frobenius);
    if (by_values && (remainder_.needs_no_probes() ||
                      remainder_.cancellation() <= total(0) * *by_values * tol_ / sharpness))
        return *frobenius_error(op_, factors, random);
    if (frobenius && *frobenius > 0)
        if (const auto distance = distance_to(op_, factors, factors.rank()))
            return trim(factors, *distance / *frobenius);
    if (!remainder_.is_probing()) return *frobenius_error(op_, factors, random);
    const double bound =
        relative(verdict.upper_bound, dropped_energies(ritz.values)[factors.rank()] + rounding());
    // Near tol the bound is sharp, and far under it there is room for an estimate.
    const bool is_loose = frobenius && bound < tol_ / 2;
    return is_loose ? std::min(bound, *frobenius_error(op_, factors, random)) : bound;
}

#define RNLA_INSTANTIATE(T) template class SketchCertificate<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
