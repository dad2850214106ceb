#include "rnla/solvers/incomplete/validation.hpp"

#include <map>
#include <numeric>

#include "rnla/solvers/incomplete/start.hpp"
#include "rnla/subspace/alternating.hpp"

namespace rnla {
namespace {

constexpr double held_out_share = 0.1;
// Of the squared error: a gain that is not worth another fit.
constexpr double slight_gain = 1e-3;

double sum_of(const std::vector<double>& terms) {
    return std::accumulate(terms.begin(), terms.end(), 0.0);
}

// Through three points in a row.
struct Parabola {
    double curvature, vertex;

    explicit Parabola(std::map<double, double>::const_iterator point) {
        const auto [x0, y0] = *point++;
        const auto [x1, y1] = *point++;
        const auto [x2, y2] = *point;
        const double slope = (y1 - y0) / (x1 - x0);
        curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0);
        vertex = (x0 + x1) / 2 - slope / (2 * curvature);
    }
};

class ShrinkSearch {
  public:
    ShrinkSearch(const KnownEntries& a, Index k, Iterations& iterations, Random& random)
        : a_(a), k_(k), iterations_(iterations), reserved_(iterations.left() / 4 + 1),
          random_(random) {}

    Validation run() {
        LowRankModel start = spectral_start(a_, k_, random_);
        // A little over the largest value, of which this is an underestimate.
        const double top = 1.25 * start.z.s[0] * a_.density();
        Alternation offsets_alone(a_, LowRankModel::zero(a_), top);
        offsets_alone.step();
        record(top, offsets_alone.release());
        // The best is seldom above the kth value, which includes the noise of sampling.
        const double first = std::max(start.z.s.back() * a_.density() / 2, top / 16);
        if (top > 0) fit(first, shrunk_by(first, std::move(start), a_));
        for (std::optional<double> shrink; !is_spent() && (shrink = next_shrink());)
            fit(*shrink, best_.rank() > 0 ? best_.copy() : std::move(last_));
        return {std::move(best_), best_shrink_, NAN, !is_spent()};
    }

  private:
    bool is_spent() const { return iterations_.left() <= reserved_; }

    void record(double shrink, LowRankModel model) {
        const double error = errors_[shrink] = sum_of(model.held_out_squares(a_));
        if (errors_.size() == 1 || error < errors_[best_shrink_])
            best_shrink_ = shrink, best_ = std::move(model);
        else last_ = std::move(model);
    }

    // Only until it is clear how this shrink compares with the best so far.
    void fit(double shrink, LowRankModel start) {
        const double rival = errors_[best_shrink_];
        Alternation method(a_, ready_for(shrink, std::move(start), a_, k_, random_), shrink);
        double error = rival, objective = HUGE_VAL;
        for (Index steps = 1; !is_spent(); ++steps) {
            const double objective_before = std::exchange(objective, method.step().objective),
                         error_before =
                             std::exchange(error, sum_of(method.model().held_out_squares(a_)));
            iterations_.count();
            const double lead = std::abs(error - rival) / std::max(error, rival),
                         change = std::max(std::abs(error_before / error - 1),
                                           objective_before / objective - 1);
            // As much again may come in each of as many steps as it has taken.
            if (!(change * double(steps) > std::max(lead / 5, 2 * slight_gain))) break;
        }
        record(shrink, method.release());
    }

    // With few entries for each unknown, too small a shrink overfits, and its fit is slow.
    double longest_stride() const {
        const double m = double(a_.rows()), n = double(a_.cols());
        return std::clamp(a_.density() * m * n / (2 * double(k_) * (m + n)), 2.0, 8.0);
    }

    std::optional<double> next_shrink() const {
        const auto best = errors_.find(best_shrink_), above = std::next(best);
        const auto [shrink, error] = *best;
        const double slight = slight_gain * error;
        if (shrink <= 1000 * eps<double> * a_.norm()) return std::nullopt;
        if (best == errors_.begin()) {
            if (above->second - error <= slight) return std::nullopt;
            if (errors_.size() < 3) return shrink / 2;
            const Parabola fitted(best);
            return fitted.curvature > 0
                       ? std::clamp(fitted.vertex, shrink / longest_stride(), shrink / 2)
                       : shrink / 2;
        }
        // A parabola is trusted only over a short range.
        for (const auto& other : {std::prev(best), above})
            if (other != errors_.end() && other->second - error > slight &&
                std::abs(std::log2(other->first / shrink)) > (above == errors_.end() ? 0.25 : 1.25))
                return std::sqrt(shrink * other->first);
        if (above == errors_.end()) return std::nullopt;
        const Parabola fitted(std::prev(best));
        const bool gains = fitted.curvature * square(shrink - fitted.vertex) > slight;
        return gains ? std::optional(fitted.vertex) : std::nullopt;
    }

    const KnownEntries& a_;
    Index k_;
    Iterations& iterations_;
    Index reserved_;
    Random& random_;
    std::map<double, double> errors_;  // the sum of the squares, for each shrink that was tried
    double best_shrink_ = 0;
    LowRankModel best_, last_;
};

}  // namespace

Validation validate(KnownEntries& a, Index k, Iterations& iterations, Random& random) {
    const Index count = a.hold_out(held_out_share, random);
    Validation chosen = ShrinkSearch(a, k, iterations, random).run();
    std::vector<double> lengths = chosen.model.held_out_squares(a);
    for (double& length : lengths) length = std::sqrt(length / double(count));
    if (count > 0)
        chosen.error = std::ldexp(norm_of(lengths, a.units().divisors), a.units().exponent);
    a.fit_all();
    chosen.model = ready_for(chosen.shrink, std::move(chosen.model), a, k, random);
    return chosen;
}

}  // namespace rnla
