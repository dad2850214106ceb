#include "rnla/subspace/chebyshev.hpp"

#include "rnla/kernels/matvec.hpp"

namespace rnla {
namespace {

// cosh(factor·acosh x), made odd, and x itself between -1 and 1.
double stretched(double x, double factor) {
    constexpr double most_exponent = 40;
    if (std::abs(x) <= 1) return x;
    return std::copysign(std::cosh(std::min(factor * std::acosh(std::abs(x)), most_exponent)), x);
}

}  // namespace

double ChebyshevFilter::image(double value) const {
    return degree == 1 ? value : stretched((value - middle()) / radius(), double(degree));
}

double ChebyshevFilter::origin(double image) const {
    return degree == 1 ? image : middle() + radius() * stretched(image, 1 / double(degree));
}

// A part of the residual grows by the distance between two values over that between their images.
RitzValues ChebyshevFilter::origins(RitzValues ritz) const {
    for (std::size_t i = 0; degree > 1 && i < ritz.values.size(); ++i) {
        const double lead = std::abs(ritz.values[i]) - 1;
        ritz.values[i] = origin(ritz.values[i]);
        const double furthest = std::abs(ritz.values[i] - middle()) + radius();
        ritz.residuals[i] = furthest * (lead > ritz.residuals[i] ? ritz.residuals[i] / lead : 1);
    }
    return ritz;
}

double ChebyshevFilter::degree_for(double value, double most) const {
    return std::acosh(most) / std::acosh(std::max(std::abs(value - middle()) / radius(), 1.0));
}

Verdict FilteredRule::check(const RitzValues& images, const RuleOut& rule_out, Index width,
                            bool last) {
    const RuleOut on_images = [&](double value, Neighbours neighbours, double chance) {
        const double image = filter_.image(value);
        return (filter_.degree == 1 || std::abs(image) > 1) && rule_out(image, neighbours, chance);
    };
    return rule_.check(filter_.origins(images), rule_out ? on_images : rule_out, width, last);
}

template <class T>
FilteredOperator<T>::FilteredOperator(const Operator<T>& base, ChebyshevFilter filter)
    : Operator<T>(base.profile()), base_(base), filter_(filter) {
    this->profile_.cost.column *= double(filter.degree);
}

// Each term overwrites the one before the last, in one pass, and so every other pair is negated.
template <class T> void FilteredOperator<T>::multiply(Action, ConstView<T> x, View<T> y) const {
    using R = Real<T>;
    if (filter_.degree == 1) {
        base_.multiply(Action::forward, x, y);
        if (filter_.sign < 0) scale(y, R(-1));
        return;
    }
    // The even terms, the product, and the odd terms.
    const Index pitch = round_up(x.size(), 16);
    const View<T> terms(terms_.get<T>(3 * pitch), x.size(), 3, 1, pitch);
    const auto block = [&](Index j) {
        return View<T>(terms.address(0, j), x.rows, x.cols, x.cols, 1);
    };
    copy(x, block(0));
    fill(block(2), T(0));
    for (Index done = 0; done < filter_.degree; ++done) {
        const Index odd = done % 2;
        base_.multiply(Action::forward, block(2 * odd), block(1));
        const double factor = (done == 0 ? 1 : odd ? -2 : 2) / filter_.radius();
        T weights[2];
        weights[odd] = R(-factor * filter_.middle()), weights[1 - odd] = R(factor * filter_.sign);
        add_times<T>(terms.col_range(odd, 2), weights, terms.address(0, 2 - 2 * odd));
    }
    copy(block(2), y);
    if (filter_.degree % 4 == 3) scale(y, R(-1));
}

#define RNLA_INSTANTIATE(T) template class FilteredOperator<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
