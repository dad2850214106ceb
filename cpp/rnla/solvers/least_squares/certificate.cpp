#include "rnla/solvers/least_squares/certificate.hpp"

#include <map>

#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
Defects<T>::Defects(const DampedSystem<T>& system, ConstView<T> b, ConstView<T> y) {
    const Matrix<T> residual = system.times(Action::forward, y);
    subtract<T>(b, residual, residual);
    gradient = system.times(Action::adjoint, residual);
    system.subtract_damping(y, gradient);
    whole = plain = column_norms<T>(residual);
    if (!system.is_damped()) return;
    const std::vector<double> damping = weighed_norms(y, system.diagonal);
    for (Index j = 0; j < b.cols; ++j) whole[j] = std::hypot(plain[j], damping[j]);
}

// It is ‖(‖x‖²·AᴴA + ‖r‖²·I)^(-1/2)·Aᴴr‖, and each term alone gives a bound. Columns whose two
// lengths are in about the same ratio use one factorisation.
template <class T>
std::vector<double> Defects<T>::backward_errors(const InvertedRFactor<T>& r_factor, ConstView<T> y,
                                                const Weights& units, double negligible) const {
    Weights down = units.empty() ? Weights(y.rows, 1) : under_least(units), up;
    for (double& weight : down) up.push_back(1 / (weight = std::max(weight, 1e-290)));
    const std::vector<double> lengths = weighed_norms(y, down);
    std::vector<double> errors = weighed_norms<T>(gradient, up), steps(y.cols, HUGE_VAL);
    if (std::isfinite(r_factor.condition))
        steps = weighed_norms<T>(product(r_factor.inverse.adjoint(), gradient), {});

    std::map<int, std::vector<Index>> groups;
    for (Index j = 0; j < y.cols; ++j) {
        if (errors[j] == 0) continue;
        errors[j] = std::min(errors[j] / whole[j], steps[j] / lengths[j]);
        const double ratio = whole[j] / lengths[j];
        const bool first_term_rules = ratio * r_factor.condition <= r_factor.norm,
                   second_term_rules = ratio * least_positive(down) >= r_factor.norm;
        if (errors[j] > negligible && !first_term_rules && !second_term_rules)
            groups[int(std::lround(std::log2(std::clamp(ratio, 1e-300, 1e300))))].push_back(j);
    }
    for (const auto& [exponent, columns] : groups) {
        Weights shifts;
        for (const double weight : down)
            shifts.push_back(r_factor.norm *
                             std::clamp<double>(std::ldexp(weight, exponent) / r_factor.norm,
                                                eps<T> / 4, 1 / square(eps<T>)));
        const Matrix<T> solved = select_columns<T>(gradient, columns);
        forward_substitute<T>(with_diagonal(r_factor.r(), shifts), solved);
        for (Index c = 0; c < solved.cols; ++c)
            errors[columns[c]] =
                std::min(errors[columns[c]], norm(solved.col_range(c, 1)) / lengths[columns[c]]);
    }
    return errors;
}

#define RNLA_INSTANTIATE(T) template struct Defects<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
