#include "rnla/certificates/graded.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {
namespace {

constexpr double least_grading = 8, modest_condition = 1000;
// Values within this ratio of the last are found along with it.
constexpr double dominant_ratio = 32;
// In units of eps: what tol = 0 stands for.
constexpr double least_tol = 1000;
// A value's error is of second order in its residual, which may therefore be this much larger.
constexpr double loose_residual = 4 * least_tol;
// In units of eps times a level: the errors of a product with a margin.
constexpr double product_error = 32;
// The residual that is aimed for, in the same units, and the most cancellation in forming a vector.
constexpr double aimed_floor_at_level = 8, aimed_cancellation = 8;

double ratio(double error, double allowed) { return error > 0 ? error / allowed : 0; }

}  // namespace

Grading::Grading(std::vector<double> norms, Index k) {
    const auto end = norms.begin() + std::min(columns_in_play(k), Index(norms.size()));
    std::partial_sort(norms.begin(), end, norms.end(), std::greater<>());
    ratio_ = rnla::ratio(norms[0], end[-1]);
    kth_ = k <= Index(norms.size()) ? norms[k - 1] : 0;
}

bool Grading::is_there() const { return ratio_ > least_grading; }

bool Grading::explains(double last_value) const {
    return is_there() && last_value >= kth_ / modest_condition;
}

bool Grading::matters(double last_value) const {
    return explains(last_value) || ratio_ > modest_condition;
}

bool Grading::yields_to(const Grading& rows, double last_value) const {
    return !explains(last_value) && rows.matters(last_value) &&
           rows.ratio_ > least_grading * ratio_;
}

double GradedCertificate::promised_tol() const { return std::max(tol_, least_tol * rounding_.eps); }

bool GradedCertificate::has_a_cliff(const std::vector<double>& values, Form known_by) const {
    constexpr Index first = 3;
    constexpr double drop = 16;
    const double eps = rounding_.eps, s1 = values[0], last = values[k_ - 1];
    // Until squaring loses the last value, the ordinary methods get it nearly as well.
    if (last > std::sqrt(least_tol * eps) * s1 || tol_ * last > 2 * eps * s1) return false;
    // A matrix of low rank has nothing under its cliff.
    const double zero = 4 * (known_by == Form::gram ? std::sqrt(eps) : eps) * s1;
    for (Index i = 0; i < std::min(first, k_ - 1); ++i)
        if (values[i] / drop > values[i + 1] && values[i + 1] > zero) return true;
    return false;
}

bool GradedCertificate::is_rough(const RitzValues& ritz) const {
    constexpr double relative_gap = 0.1;
    const double rounding = rounding_.eps * ritz.values[0];
    for (Index i = 0; i < k_; ++i) {
        const double s = ritz.values[i], residual = ritz.residuals[i];
        if (s > product_error * rounding && residual > tol_ * s &&
            residual / s * residual / relative_gap > std::max(promised_tol() * s, 2 * rounding))
            return true;
    }
    return false;
}

bool GradedCertificate::is_out_of_reach(const std::vector<double>& values,
                                        std::vector<double> rows) const {
    rows.erase(std::find(rows.begin(), rows.end(), 0.0), rows.end());
    if (Index(rows.size()) < k_ || is_relatively_accurate({values, {}})) return false;
    // A value far under its row's length comes from dependence, and not from units.
    return Grading(rows, k_).explains(values[k_ - 1] + promised_floor * rounding_.eps * values[0]);
}

bool GradedCertificate::is_under_floor(const std::vector<double>& values) const {
    return values[k_ - 1] < least_tol * rounding_.eps * values[0];
}

bool GradedCertificate::is_close(const std::vector<double>& values) const {
    return values[0] / dominant_ratio <= values[k_ - 1];
}

bool GradedCertificate::is_relatively_accurate(const RitzValues& ritz) const {
    const std::vector<double>& s = ritz.values;
    const double eps = rounding_.eps, last = s[k_ - 1];
    if (is_close(s)) return true;
    for (Index i = 0; i < std::min(k_, Index(ritz.residuals.size())); ++i)
        if (ritz.residuals[i] > (tol_ + loose_residual * eps) * s[i]) return false;
    return value_error * eps * (s[0] + rounding_.cancelled) <= promised_tol() * last;
}

Index GradedCertificate::count_dominant(const GradedErrors& errors) const {
    // A value that is only noise spoils the vectors of all that it is not far under.
    double rest = errors.values[k_ - 1];
    for (Index i = 0; i < k_; ++i)
        if (is_rounding_noise(errors.values[i], errors.levels[i], rounding_.eps))
            rest = std::max({rest, errors.values[i], rounding_.eps * errors.levels[i]});
    Index count = 0;
    while (errors.values[count] / dominant_ratio > rest) ++count;
    return count;
}

double GradedCertificate::dominant_excess(const GradedErrors& errors) const {
    // What is left of them perturbs the rest in second order.
    const double harmless = std::sqrt(promised_tol()) * errors.values[k_ - 1] / 8;
    double worst = 0;
    for (Index i = 0, count = count_dominant(errors); i < count; ++i) {
        const double own =
            tol_ / 2 * errors.values[i] + product_error * rounding_.eps * errors.levels[i];
        const double floor = rounding_.eps * rounding_.eps * errors.values[i];
        worst = std::max(worst, ratio(errors.outside[i],
                                      std::min(own, errors.values[k_ - 1] > 0 ? harmless : floor)));
    }
    return worst;
}

double GradedCertificate::residual(const GradedErrors& errors, Index i) const {
    return std::hypot(errors.outside[i], product_error * rounding_.eps * errors.incurred[i]);
}

// The largest value that is found along with the least, zeros aside.
double GradedCertificate::undeflated(const std::vector<double>& values) const {
    const double least = least_positive(values);
    return *std::find_if(values.begin(), values.end(),
                         [&](double value) { return value / dominant_ratio <= least; });
}

double GradedCertificate::excess(const GradedErrors& errors, double rest) const {
    const double eps = rounding_.eps, floor = promised_floor / 2 * eps * undeflated(errors.values);
    double worst = 0;
    for (Index i = 0; i < k_; ++i) {
        const double own = tol_ * errors.values[i] + floor,
                     level = eps * std::max(errors.levels[i], rest);
        worst = std::max({worst, ratio(errors.outside[i], own + aimed_floor_at_level * level),
                          ratio(product_error * eps * errors.incurred[i],
                                own + product_error * aimed_cancellation * level)});
    }
    return worst;
}

bool GradedCertificate::is_met(const GradedErrors& errors, double rest) const {
    rest = std::max(rest, undeflated(errors.values));
    for (Index i = 0; i < k_; ++i)
        if (residual(errors, i) > tol_ * errors.values[i] + promised_floor * rounding_.eps *
                                                                std::max(errors.levels[i], rest))
            return false;
    return true;
}

double GradedCertificate::error(const GradedErrors& errors) const {
    double worst = 0;
    for (Index i = 0; i < k_; ++i)
        if (const double own = residual(errors, i);
            own > promised_floor * rounding_.eps * errors.levels[i])
            worst = std::max(worst, own / std::max(errors.values[i], own));
    return worst;
}

}  // namespace rnla
