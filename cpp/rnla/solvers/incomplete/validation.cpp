#include "rnla/solvers/incomplete/validation.hpp"

#include <cstdio>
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
        if (top > 0) fit(top / 2, shrunk_by(top / 2, std::move(start), a_));
        while (const std::optional<double> shrink = next_shrink()) {
            if (is_spent()) break;
            fit(*shrink, best_.rank() > 0 ? best_.copy() : std::move(last_));
        }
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
        constexpr double part = 0.1;
        const double rival = errors_[best_shrink_];
        Alternation method(a_, ready_for(shrink, std::move(start), a_, k_, random_), shrink);
        double error = rival, objective = HUGE_VAL;
        for (Index steps = 1; !is_spent(); ++steps) {
            const double before = objective, error_before = error;
            objective = method.step().objective, iterations_.count();
            error = sum_of(method.model().held_out_squares(a_));
            const double lead = std::abs(error - rival) / std::max(error, rival),
                         change = std::max(std::abs(error - error_before) / error,
                                           (before - objective) / objective);
            if (getenv("DBG"))
                fprintf(stderr, "shrink %g obj %.8g held %.6g rank %ld\n",
                        std::ldexp(shrink, a_.units().exponent), objective, error,
                        method.model().rank());
            if (!(change * double(steps) > std::max(lead, slight_gain / part) * part * 2)) break;
        }
        record(shrink, method.release());
    }

    std::optional<double> next_shrink() const {
        const auto best = errors_.find(best_shrink_), lowest = errors_.begin();
        const double shrink = best_shrink_;
        if (shrink <= 1000 * eps<double> * a_.norm()) return std::nullopt;
        if (errors_.size() < 3) return best == lowest ? shrink / 2 : (shrink + lowest->first) / 2;
        if (std::next(best) == errors_.end()) return std::nullopt;

        auto point = best == lowest ? best : std::prev(best);
        const auto [x0, y0] = *point++;
        const auto [x1, y1] = *point++;
        const auto [x2, y2] = *point;
        const double slope = (y1 - y0) / (x1 - x0),
                     curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0);
        if (!(curvature > 0)) return best == lowest ? std::optional(shrink / 2) : std::nullopt;
        const double vertex = (x0 + x1) / 2 - slope / (2 * curvature);
        const double next = best == lowest ? std::clamp(vertex, shrink / 8, shrink / 2) : vertex;
        const double gain = curvature * (square(shrink - vertex) - square(next - vertex));
        if (best == lowest && y1 - y0 > slight_gain * y0) return next;
        return gain > slight_gain * best->second && !errors_.count(next) ? std::optional(next)
                                                                         : std::nullopt;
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
