#include "rnla/solvers/incomplete/validation.hpp"

#include <map>

#include "rnla/solvers/incomplete/start.hpp"
#include "rnla/subspace/alternating.hpp"

namespace rnla {
namespace {

// One of the folds is held out, or each of several in turn where one has too few entries.
constexpr Index all_folds = 10, enough_held_out = 300;
// Of the squared error: a gain that is not worth another fit.
constexpr double slight_gain = 1e-3;

// One of each for each fold.
using Folds = std::vector<const KnownEntries*>;
using Models = std::vector<LowRankModel>;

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
    ShrinkSearch(Folds folds, Index k, Iterations& iterations, Random& random)
        : folds_(std::move(folds)), a_(*folds_[0]), k_(k), iterations_(iterations),
          reserved_(iterations.left() / 4 + 1), random_(random) {}

    void run() {
        Models starts, offsets_alone;
        double top = 0;
        for (const KnownEntries* a : folds_) {
            starts.push_back(spectral_start(*a, k_, random_));
            // A little over the largest value, of which this is an underestimate.
            top = std::max(top, 1.25 * starts.back().z.s[0] * a->density());
            Alternation method(*a, LowRankModel::zero(*a), 0);
            method.step();
            offsets_alone.push_back(method.release());
        }
        const double error = squared_error([&](Index f) -> auto& { return offsets_alone[f]; });
        record(top, error, std::move(offsets_alone));
        // The best is seldom above the kth value, which includes the noise of sampling.
        const double first = std::max(starts[0].z.s.back() * a_.density() / 2, top / 16);
        for (LowRankModel& start : starts) start = shrunk_by(first, std::move(start), a_);
        if (top > 0) fit(first, starts);
        for (std::optional<double> shrink; !is_spent() && (shrink = next_shrink());)
            fit(*shrink, best_[0].rank() > 0 || last_.empty() ? best_ : last_);
    }

    bool is_spent() const { return iterations_.left() <= reserved_; }
    double best_shrink() const { return best_shrink_; }
    Models release_best() { return std::move(best_); }

  private:
    template <class ModelOf> double squared_error(const ModelOf& model_of) const {
        double sum = 0;
        for (Index f = 0; f < Index(folds_.size()); ++f)
            for (const double squares : model_of(f).held_out_squares(*folds_[f])) sum += squares;
        return sum;
    }

    void record(double shrink, double error, Models models) {
        errors_[shrink] = error;
        if (errors_.size() == 1 || error < errors_[best_shrink_])
            best_shrink_ = shrink, best_ = std::move(models);
        else last_ = std::move(models);
    }

    // Only until it is clear how this shrink compares with the best so far.
    void fit(double shrink, const Models& starts) {
        std::vector<Alternation> methods;
        for (const KnownEntries* a : folds_)
            methods.emplace_back(
                *a, ready_for(shrink, starts[methods.size()].copy(), *a, k_, random_), shrink);
        const double rival = errors_[best_shrink_];
        double error = rival, objective = HUGE_VAL;
        for (Index steps = 1; !is_spent(); ++steps) {
            const double objective_before = std::exchange(objective, 0), error_before = error;
            for (Alternation& method : methods) objective += method.step().objective;
            error = squared_error([&](Index f) -> auto& { return methods[f].model(); });
            iterations_.count();
            const double lead = std::abs(error - rival) / std::max(error, rival),
                         change = std::max(std::abs(error_before / error - 1),
                                           objective_before / objective - 1);
            // As much again may come in each of as many steps as it has taken.
            if (!(change * double(steps) > std::max(lead / 5, 2 * slight_gain))) break;
        }
        Models models;
        for (Alternation& method : methods) models.push_back(method.release());
        record(shrink, error, std::move(models));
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

    Folds folds_;
    const KnownEntries& a_;  // the first
    Index k_;
    Iterations& iterations_;
    Index reserved_;
    Random& random_;
    std::map<double, double> errors_;  // the sum of the squares, for each shrink that was tried
    double best_shrink_ = 0;
    Models best_, last_;
};

}  // namespace

Validation validate(KnownEntries& a, Index k, Iterations& iterations, Random& random) {
    const std::uint64_t key = random.next();
    const Index used = std::min(ceil_div(all_folds * enough_held_out, a.count() + 1), all_folds);
    std::vector<KnownEntries> copies(used - 1, a);
    Folds folds{&a};
    Index count = a.hold_out(0, all_folds, key);
    for (KnownEntries& copy : copies) {
        count += copy.hold_out(Index(folds.size()), all_folds, key);
        folds.push_back(&copy);
    }
    ShrinkSearch search(folds, k, iterations, random);
    search.run();
    Models models = search.release_best();
    std::vector<double> lengths(a.cols());
    for (Index f = 0; f < used; ++f) {
        const std::vector<double> squares = models[f].held_out_squares(*folds[f]);
        for (Index j = 0; j < a.cols(); ++j)
            lengths[j] = std::hypot(lengths[j], std::sqrt(squares[j]));
    }
    const double error = norm_of(lengths, a.units().divisors) / std::sqrt(double(count)),
                 shrink = search.best_shrink();
    a.fit_all();
    return {ready_for(shrink, std::move(models[0]), a, k, random), shrink,
            std::ldexp(error, a.units().exponent), !search.is_spent()};
}

}  // namespace rnla
