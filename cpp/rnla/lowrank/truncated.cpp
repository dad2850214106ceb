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
constexpr double promised_floor = 500, aimed_floor = 4, aimed_floor_of_zeros = 20;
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

    // The largest ratio of a residual to tol·s + floor·eps·s1.
    double excess(const Approximation<T>& result, double floor) const {
        const std::vector<double>& s = result.factors.s;
        double worst = 0;
        for (Index i = 0; i < k_; ++i)
            if (const double residual = result.residuals[i]; residual > 0)
                worst = std::max(worst, residual / (options_.tol * s[i] + floor * eps<T> * s[0]));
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
        result.factors = leading_svd(op.materialize(false), k_);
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

    // Whether the kth value stands clear of the Gram matrix's rounding errors. If not, small
    // residuals do not show that the triplets are the leading ones.
    bool survives_squaring(const Operator<T>& op, const std::vector<double>& values) const {
        return noise(op, Sides::one, values[0], values[k_ - 1]) <= 1e-3 * values[k_ - 1];
    }

    Index count_converged(const Operator<T>& op, Sides sides, const RitzValues& ritz) const {
        const double s1 = ritz.values[0];
        Index count = 0;
        for (Index i = 0; i < k_; ++i) {
            const bool zero = ritz.values[i] < promised_floor * eps<T> * s1;
            const double aim = 0.95 * options_.tol * ritz.values[i] +
                               (zero ? aimed_floor_of_zeros : aimed_floor) * eps<T> * s1;
            count += ritz.residuals[i] <= std::max(aim, noise(op, sides, s1, ritz.values[i]) / 2);
        }
        return count;
    }

    // A lone iteration would leave the right vectors as random as it found them.
    Matrix<T> row_sketch(const Operator<T>& op, Index width) {
        const bool fused = op.traits().costly_passes;
        const Matrix<T> omega(fused ? op.cols() : op.rows(), std::min(width, op.cols()),
                              Order::by_rows);
        random_.fill_uniform(omega);
        return op.apply(fused ? Action::gram : Action::adjoint, omega);
    }

    Approximation<T> from_lanczos(const Operator<T>& op, Sides sides) {
        const Index width = block_width(op);
        const Matrix<T> start =
            budget_ == 1 && start_.size() == 0 ? row_sketch(op, width) : Matrix<T>();
        BlockLanczos<T> space(op, sides, width, random_,
                              start.size() > 0 ? ConstView<T>(start) : start_);
        CheckSchedule schedule(k_ + k_ / 3 + 3 * space.width());
        Index steps = 0, restarts = 0, steps_to_converge = 0, earliest_stop = 0;
        bool settled = false, blurred = false;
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
                const double s1 = ritz.values[0], last_value = ritz.values[k_ - 1];
                blurred = sides == Sides::one && !survives_squaring(op, ritz.values);
                const double rounding = promised_floor / 5 * noise(op, Sides::two, s1, 0);
                widen = !space.complete() && !blurred &&
                        may_hide_copies(ritz, k_, space.width(),
                                        options_.tol * last_value / 16 + rounding,
                                        rounding + noise(op, sides, s1, last_value));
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
        Approximation<T> result;
        result.converged = false;
        if (blurred && !op.traits().remote && iterations_ < budget_) return result;
        // Subspace iteration has to do the rest, and spare columns speed it.
        result = space.extract(blurred ? std::min(k_ + options_.oversample, space.size()) : k_);
        certify(op, result, sides, restarts > trusted_restarts);
        if (!settled && earliest_stop > 0) result.converged = false;
        return result;
    }

    // Makes the residuals true ones, and decides on convergence.
    void certify(const Operator<T>& op, Approximation<T>& result, Sides sides, bool drifted) {
        SVD<T>& factors = result.factors;
        const bool blurred = sides == Sides::one && !survives_squaring(op, factors.s);
        if (drifted) {
            orthonormalize(factors.v);
            factors = ritz_triplets(op, std::move(factors.v));
        }
        const double s1 = factors.s[0], last_value = factors.s[k_ - 1];
        if (drifted || op.traits().foreign ||
            noise(op, sides, s1, last_value) > trusted_amplification * eps<T> * s1) {
            // Squaring can leave a tiny value within tol, and yet wrong by more than rounding.
            const bool rough = sides == Sides::one && std::pow(last_value / s1, 3) < eps<T> / 8;
            measure_and_polish(op, result, blurred ? aimed_floor_of_zeros : promised_floor,
                               rough || blurred);
            sides = Sides::two;
        }
        factors.truncate(k_);
        result.residuals.resize(k_);
        for (Index i = 0; i < k_; ++i)
            result.residuals[i] =
                std::hypot(result.residuals[i], noise(op, sides, factors.s[0], factors.s[i]));
        const bool met =
            excess(result, promised_floor) <= 1 && (!blurred || are_leading(op, result));
        result.converged = factors.converged && met;
    }

    // For triplets that did not survive squaring, and have been polished.
    bool are_leading(const Operator<T>& op, const Approximation<T>& result) const {
        const SVD<T>& factors = result.factors;
        // Subspace iteration from a wide random block gets this far only on the right ones.
        if (op.traits().costly_passes) return excess(result, promised_floor / 5) <= 1;
        const double largest_allowed =
            factors.s[k_ - 1] + aimed_floor_of_zeros * eps<T> * factors.s[0];
        return op.traits().dense && *distance_to(op, factors, k_) <= largest_allowed;
    }

    // The product that measures the residuals is also half a step of subspace iteration.
    void measure_and_polish(const Operator<T>& op, Approximation<T>& result, double floor,
                            bool at_least_once) {
        for (double before = HUGE_VAL;; at_least_once = false) {
            Matrix<T> image = op.apply(Action::adjoint, result.factors.u);
            result.residuals = measure_residuals(result.factors, image);
            const double now = excess(result, floor);
            const bool stalled = now > before / (op.traits().remote ? 1.2 : 8);
            if (now <= (at_least_once ? 0 : 0.9) || stalled || iterations_ >= budget_) return;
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
