#include "rnla/lowrank/truncated.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/lowrank/block_lanczos.hpp"
#include "rnla/lowrank/check_schedule.hpp"
#include "rnla/lowrank/normalized_operator.hpp"

namespace rnla {
namespace {

// In units of eps·s1: what the interface allows, and the part of it that the recurrences aim for.
// The rest is for the rounding errors that they do not see.
constexpr double promised_floor = 500, aimed_floor = 20;
// Past these, estimated residuals are measured instead.
constexpr double trusted_amplification = 64;
constexpr Index trusted_restarts = 8;

template <class T> class TruncatedSolver {
  public:
    TruncatedSolver(const Operator<T>& base, const TruncatedOptions& options, Random& random,
                    ConstView<T> start)
        : base_(base), options_(options), random_(random), start_(start), k_(options.rank),
          short_side_(std::min(base.rows(), base.cols())),
          budget_(options.max_iterations.value_or(1000 + 4 * short_side_)) {}

    Approximation<T> solve() {
        const OperatorTraits& traits = base_.traits();
        const bool wide = base_.rows() < base_.cols();
        const NormalizedOperator<T> tall(base_, wide && !traits.remote);
        const bool nearly_all = short_side_ <= (traits.dense ? 3 * k_ + 16 : k_ + k_ / 2 + 8);

        if (gram_matrix_is_cheapest(tall)) {
            Approximation<T> result = from_gram_matrix(tall);
            if (is_final(result)) return finish(tall, std::move(result));
        } else if (traits.remote || (!nearly_all && one_side_is_cheaper(tall, 2 * k_))) {
            // A store is read by rows, so it has its single pass on the side of the columns.
            const NormalizedOperator<T> op(base_, wide && !traits.costly_passes);
            Approximation<T> result = from_lanczos(op, Sides::one);
            if (traits.remote || is_final(result)) return finish(op, std::move(result));
        }
        return finish(tall, nearly_all ? from_full_svd(tall) : from_lanczos(tall, Sides::two));
    }

  private:
    bool is_final(const Approximation<T>& result) const {
        return *result.converged || iterations_ >= budget_;
    }

    // The largest ratio of a residual to what is promised.
    double excess(const std::vector<double>& values, const std::vector<double>& residuals) const {
        double worst = 0;
        for (Index i = 0; i < k_; ++i)
            if (residuals[i] > 0)
                worst = std::max(worst, residuals[i] / (options_.tol * values[i] +
                                                        promised_floor * eps<T> * values[0]));
        return worst;
    }

    void count_iteration() {
        ++iterations_;
        if (options_.progress) options_.progress(iterations_, relative_residual_);
    }

    void note_residuals(const std::vector<double>& values, const std::vector<double>& residuals) {
        relative_residual_ = 0;
        for (Index i = 0; i < k_; ++i)
            if (residuals[i] > promised_floor * eps<T> * values[0])
                relative_residual_ =
                    std::max(relative_residual_, residuals[i] / std::max(values[i], residuals[i]));
    }

    Approximation<T> finish(const NormalizedOperator<T>& op, Approximation<T> result) const {
        result.error = error_from_values(result.factors.s, op.traits().norm);
        result.iterations = iterations_;
        op.restore(result.factors, result.residuals);
        return result;
    }

    bool gram_matrix_is_cheapest(const Operator<T>& op) const {
        const double m = double(op.rows()), n = double(op.cols()), k = double(k_);
        if (!op.traits().dense || k > 0.7 * n || m * n < 2000) return false;
        const double size = std::min(n, 2 * k + 48);
        return 1.2 * m * n * n + 2 * m * n * k + 20 * n * n * n <
               4 * m * n * size + 4 * (m + n) * size * size + 40 * size * size * size;
    }

    Approximation<T> from_gram_matrix(const Operator<T>& op) {
        const Matrix<T> gram = op.gram_matrix(Action::gram);
        Approximation<T> result;
        result.factors = ritz_triplets(op, GolubKahan<T>(gram).leading_columns(k_).rows);
        result.residuals.resize(k_);
        relative_residual_ = 0;
        count_iteration();
        certify(op, result, Sides::one, false);
        return result;
    }

    Approximation<T> from_full_svd(const Operator<T>& op) {
        Approximation<T> result;
        result.factors = svd_of_block(op.materialize(false));
        result.factors.truncate(k_);
        result.residuals.resize(k_);
        relative_residual_ = 0;
        count_iteration();
        certify(op, result, Sides::two, false);
        return result;
    }

    Index block_width(const Operator<T>& op) const {
        const OperatorTraits& traits = op.traits();
        const Index sketch = k_ + options_.oversample;
        if (traits.costly_passes) return round_up(std::max(sketch, traits.block), 8);
        // Narrow blocks need the fewest products; wider ones run faster, and lose less as k grows.
        const Index natural = traits.block * (k_ >= (traits.dense ? 16 : 8) * traits.block ? 2 : 1);
        // A short budget must still end with more than k columns.
        return std::max(natural, std::min(sketch, ceil_div(2 * sketch, budget_ - iterations_)));
    }

    Index capacity(const Operator<T>& op, Sides sides, Index width) const {
        if (op.traits().costly_passes) return k_ + (sides == Sides::one ? 10 : 4) * width;
        return 3 * k_ + std::max<Index>(4 * width, std::min<Index>(16 * width, 128));
    }

    // The level to which rounding errors let a recurrence push the residual of the value s.
    static double noise(const Operator<T>& op, Sides sides, double s1, double s) {
        const double top = s1 + op.traits().hidden;
        if (sides == Sides::two || top == 0) return eps<T> * top;
        return eps<T> * top * top / std::max(s, std::sqrt(double(eps<T>)) * top);
    }

    Index count_converged(const Operator<T>& op, Sides sides, const RitzValues& ritz) const {
        const double s1 = ritz.values[0];
        Index count = 0;
        for (Index i = 0; i < k_; ++i) {
            const double aim = 0.95 * options_.tol * ritz.values[i] + aimed_floor * eps<T> * s1;
            count += ritz.residuals[i] <= std::max(aim, noise(op, sides, s1, ritz.values[i]) / 2);
        }
        return count;
    }

    Approximation<T> from_lanczos(const Operator<T>& op, Sides sides) {
        BlockLanczos<T> space(op, sides, block_width(op), random_, start_);
        CheckSchedule schedule(k_ + k_ / 3 + 3 * space.width());
        Index steps = 0, restarts = 0, steps_to_converge = 0, earliest_stop = 0;
        bool settled = false;
        while (true) {
            const Index limit = capacity(op, sides, space.width());
            space.reserve(limit);
            space.grow();
            schedule.add_work(space.width(), space.growth_cost());
            ++steps;
            const bool last =
                space.complete() || (iterations_ + 1 >= budget_ && space.size() >= k_);
            const bool full = space.size() + space.width() > limit && limit < op.cols();
            const bool due = op.traits().costly_passes || schedule.due(space.ritz_cost());
            if (!(last || full || (due && space.size() > k_ && steps >= earliest_stop))) {
                count_iteration();
                continue;
            }

            const RitzValues ritz = space.ritz_values();
            const Index converged = count_converged(op, sides, ritz);
            schedule.checked(converged, k_);
            note_residuals(ritz.values, ritz.residuals);
            count_iteration();
            bool widen = false;
            if (space.complete() || (converged == k_ && steps >= earliest_stop)) {
                const double last_value = ritz.values[k_ - 1];
                const double rounding = promised_floor * noise(op, Sides::two, ritz.values[0], 0) +
                                        noise(op, sides, ritz.values[0], last_value);
                widen = !space.complete() &&
                        may_hide_copies(ritz, k_, space.width(),
                                        options_.tol * last_value / 16 + rounding, rounding);
                settled = !widen;
            }
            if (settled || last) break;
            if (full) {
                space.restart(k_ + (limit - k_) / 3);
                ++restarts;
            }
            if (widen) {
                // Fresh directions need as many steps to show a copy as the first ones took.
                if (steps_to_converge == 0) steps_to_converge = steps;
                earliest_stop = steps + steps_to_converge;
                space.widen(2 * space.width());
            }
        }
        Approximation<T> result = space.extract(k_);
        certify(op, result, sides, restarts > trusted_restarts);
        if (!settled && earliest_stop > 0) result.converged = false;
        return result;
    }

    // Makes the residuals true ones, and decides on convergence.
    void certify(const Operator<T>& op, Approximation<T>& result, Sides sides, bool drifted) {
        SVD<T>& factors = result.factors;
        const double s1 = factors.s[0];
        if (drifted) {
            orthonormalize(factors.v);
            factors = ritz_triplets(op, std::move(factors.v));
        }
        if (drifted || op.traits().foreign ||
            noise(op, sides, s1, factors.s.back()) > trusted_amplification * eps<T> * s1) {
            measure_and_polish(op, result, sides);
            sides = Sides::two;
        }
        for (Index i = 0; i < k_; ++i)
            result.residuals[i] =
                std::hypot(result.residuals[i], noise(op, sides, factors.s[0], factors.s[i]));
        // Where centring left nothing but its own rounding errors, any triplets will do.
        const bool vanished = factors.s[0] < 8 * eps<T> * op.traits().hidden;
        result.converged =
            factors.converged && (vanished || excess(factors.s, result.residuals) <= 1);
    }

    // The product that measures the residuals is also half a step of subspace iteration.
    void measure_and_polish(const Operator<T>& op, Approximation<T>& result, Sides sides) {
        // Squaring can leave a tiny value within tol, and yet wrong by more than rounding.
        const double s1 = result.factors.s[0], least = result.factors.s.back();
        bool blurred = sides == Sides::one && least * least * least < eps<T> * s1 * s1 * s1 / 8;
        for (double before = HUGE_VAL;; blurred = false) {
            Matrix<T> image = op.apply(Action::adjoint, result.factors.u);
            result.residuals = measure_residuals(result.factors, image);
            const double now = excess(result.factors.s, result.residuals);
            const bool stalled = now > before / (op.traits().remote ? 1.5 : 8);
            if (now <= (blurred ? 0 : 0.9) || stalled || iterations_ >= budget_) return;
            before = now;
            orthonormalize(image);
            result.factors = ritz_triplets(op, std::move(image));
            note_residuals(result.factors.s, result.residuals);
            count_iteration();
        }
    }

    const Operator<T>& base_;
    const TruncatedOptions& options_;
    Random& random_;
    ConstView<T> start_;
    const Index k_, short_side_, budget_;
    Index iterations_ = 0;
    double relative_residual_ = 1;
};

}  // namespace

template <class T>
Approximation<T> truncated_svd(const Operator<T>& op, const TruncatedOptions& options,
                               Random& random, ConstView<T> start) {
    return TruncatedSolver<T>(op, options, random, start).solve();
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template Approximation<T> truncated_svd(const Operator<T>&, const TruncatedOptions&, Random&, \
                                            ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
