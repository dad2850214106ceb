#include "rnla/factor/secular.hpp"

#include <numeric>

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/elementwise.hpp"

namespace rnla {
namespace {

struct PoleSum {
    double value = 0, slope = 0;
};

// Σ squares / (poles - origin - offset), and its derivative. Two lanes let the compiler use
// vectors.
PoleSum sum_poles(const double* poles, const double* squares, Index count, double origin,
                  double offset) {
    typedef double Pair __attribute__((vector_size(16)));
    Pair value{}, slope{};
    for (Index j = 0; j < count; j += 2) {
        const bool both = j + 1 < count;
        const Pair inverse = 1 / ((Pair{poles[j], poles[j + both]} - origin) - offset);
        const Pair term = Pair{squares[j], both ? squares[j + 1] : 0} * inverse;
        value += term, slope += term * inverse;
    }
    return {value[0] + value[1], slope[0] + slope[1]};
}

// A root of constant - near / x + far / (gap - x): between its two poles, or else past both.
double root_of_model(double constant, double near, double far, double gap, bool between) {
    const double linear = constant * gap + near + far, last = near * gap;
    const double radical =
        (between ? 1 : -1) * std::sqrt(std::abs(linear * linear - 4 * last * constant));
    return (linear > 0) == between ? 2 * last / (linear + radical)
                                   : (linear - radical) / (2 * constant);
}

}  // namespace

SecularEquation::SecularEquation(std::vector<double> poles, std::vector<double> weights)
    : poles_(std::move(poles)), weights_(std::move(weights)), squares_(weights_),
      roots_(poles_.size()) {
    const Index n = Index(poles_.size()), piece = 16;
    for (double& weight : squares_) weight *= weight;
    parallel_ranges(n, piece, 200 * square(double(n)), [&](Index first, Index count) {
        for (Index i = first; i < first + count; ++i) roots_[i] = find_root(i);
    });
    // The weights for which these roots are exact (Löwner's theorem).
    parallel_ranges(n, piece, 60 * square(double(n)), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j) {
            double product = distance(j, roots_[j]);
            for (Index i = 0; i < n; ++i)
                if (i != j) product *= distance(j, roots_[i]) / (poles_[j] - poles_[i]);
            weights_[j] = std::copysign(std::sqrt(std::abs(product)), weights_[j]);
        }
    });
}

// Each step solves a model with the two nearest poles, which matches the value and the slope. There
// are two such models (Li 1994): each pole takes the slope of its side, or the nearer keeps its
// true weight. A slow step changes the model, and a bracket catches what both miss.
SecularEquation::Root SecularEquation::find_root(Index i) const {
    const Index n = Index(poles_.size());
    if (n == 1) return {0, squares_[0]};
    const bool between = i + 1 < n;
    const Index split = between ? i + 1 : i;
    Index near = i, far = between ? i + 1 : i - 1;
    double low = 0, high = between ? poles_[far] - poles_[near]
                                   : 2 * std::accumulate(squares_.begin(), squares_.end(), 0.0);
    double x = high / 2, before = HUGE_VAL;
    bool true_weight = false;
    constexpr int modelled_steps = 24, most_steps = 200;
    for (int step = 0; step < most_steps; ++step) {
        const PoleSum left = sum_poles(poles_.data(), squares_.data(), split, poles_[near], x),
                      right =
                          sum_poles(&poles_[split], &squares_[split], n - split, poles_[near], x);
        const double value = 1 + left.value + right.value, slope = left.slope + right.slope;
        if (step == 0 && between && value < 0) std::swap(near, far), x = -x, low = -high, high = 0;
        const double size = 1 + std::abs(left.value) + std::abs(right.value) + std::abs(x) * slope;
        if (std::abs(value) <= 2 * eps<double> * size) break;
        (value < 0 ? low : high) = x;
        if (high - low <= 2 * eps<double> * std::abs(x)) break;

        if (step > 1 && std::abs(value) > before / 10) true_weight = !true_weight;
        before = std::abs(value);
        const double gap = poles_[far] - poles_[near];
        double near_slope = near < split ? left.slope : right.slope,
               far_slope = near < split ? right.slope : left.slope;
        if (true_weight || step == 0) {
            const double own = squares_[near] / x / x;
            far_slope = step == 0 ? squares_[far] / square(gap - x)
                                  : far_slope + std::max(near_slope - own, 0.0);
            near_slope = own;
        }
        x = root_of_model(value + near_slope * x - far_slope * (gap - x), near_slope * x * x,
                          far_slope * square(gap - x), gap, between);
        if (!(low < x && x < high) || step >= modelled_steps)
            x = low * high > 0 ? std::copysign(std::sqrt(low * high), low) : (low + high) / 16;
    }
    return {near, x};
}

void SecularEquation::write_vector(Index i, double* out) const {
    const Index n = Index(poles_.size());
    for (Index j = 0; j < n; ++j) out[j] = weights_[j] / distance(j, roots_[i]);
    normalize(column_view(out, n));
}

}  // namespace rnla
