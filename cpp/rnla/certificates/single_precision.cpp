#include "rnla/certificates/single_precision.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/factor/graded.hpp"

namespace rnla {
namespace {

double mean_error(const Profile& op) { return eps<float> / 2 * op.mean_norm; }

}  // namespace

bool means_are_harmless(const Profile& op, const std::vector<double>& values, double error) {
    return values.empty() ||
           mean_error(op) <= std::max(error / 100, 100.0 * eps<float>) * values[0];
}

bool triplets_are_resolved(const Profile& op, const RitzValues& ritz, double tol, bool has_u) {
    const double allowed = std::max(resolved_tols * tol, resolved_eps * eps<float>),
                 offset = mean_error(op);
    for (std::size_t i = 0; i < ritz.values.size() && ritz.values[0] > 0; ++i) {
        const double s = ritz.values[i];
        if (!(s > 0 && std::hypot(ritz.residuals[i],
                                  offset * (has_u ? 1 : std::min(offset / s, 1.0))) <= allowed * s))
            return false;
    }
    return true;
}

bool pairs_are_resolved(const RitzValues& pairs, const std::vector<double>& spectrum, double noise,
                        double tol) {
    for (std::size_t i = 0; i < pairs.values.size(); ++i) {
        double nearest = HUGE_VAL, gap = HUGE_VAL;  // the first is the value itself
        for (const double other : spectrum) {
            const double distance = std::abs(other - pairs.values[i]);
            gap = std::min(gap, std::max(distance, nearest)), nearest = std::min(nearest, distance);
        }
        const double size = std::abs(pairs.values[i]);
        if (std::max(pairs.residuals[i], noise) >
            std::max(resolved_tols * tol * size,
                     resolved_eps * eps<float> * std::min(size, 10 * gap)))
            return false;
    }
    return true;
}

bool sink_into_the_floor(const RitzValues& pairs, const std::vector<double>& spectrum,
                         double noise) {
    constexpr double clear = 30;  // a value this many times its residual has a vector of its own
    const auto is_in_floor = [=](double value) {
        return floor_of_zeros * noise < std::abs(value) && std::abs(value) < promised_floor * noise;
    };
    if (std::none_of(spectrum.begin(), spectrum.end(), is_in_floor)) return false;
    for (std::size_t i = 0; i < pairs.values.size(); ++i)
        if (std::abs(pairs.values[i]) < clear * std::max(pairs.residuals[i], noise)) return true;
    return false;
}

// Each value counts beside the terms that it is made of, which graded columns make small.
template <class T> bool triplets_sink_into_the_floor(const Triplets<T>& triplets) {
    const auto& [u, v, s, converged] = triplets.factors;
    if (!sink_into_the_floor(triplets.ritz_values(), s, eps<T> * s[0])) return false;
    std::vector<double> relative = rounding_levels<T>(v, row_norms<T>(v, s));
    for (std::size_t i = 0; i < s.size(); ++i) relative[i] = s[i] > 0 ? s[i] / relative[i] : 0;
    return sink_into_the_floor({relative, std::vector<double>(s.size(), 4 * eps<T>)}, relative,
                               eps<T>);
}

#define RNLA_INSTANTIATE(T) template bool triplets_sink_into_the_floor(const Triplets<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
