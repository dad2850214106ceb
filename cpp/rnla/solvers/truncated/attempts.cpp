#include "rnla/solvers/truncated/attempts.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/solvers/truncated/grading.hpp"
#include "rnla/solvers/truncated/plan.hpp"
#include "rnla/subspace/gram_route.hpp"

namespace rnla {
namespace {

// Orthonormal columns that span `start`, each with as much noise added. Nothing then lacks a share.
template <class T> Matrix<T> with_noise(ConstView<T> start, Random& random) {
    Matrix<T> block = normalized_copy(start);
    orthonormalize(block);
    const Matrix<T> noise(block.rows, block.cols, Order::by_rows);
    random.fill_uniform(noise);
    scale(noise, Real<T>(std::sqrt(3 / double(block.rows * parts<T>))));
    subtract(block, noise, block);
    return block;
}

// One attempt of the plan: its method, and then its certificate.
template <class T> class TruncatedRun {
  public:
    TruncatedRun(const NormalizedOperator<T>& op, const Attempt& attempt,
                 const TruncatedOptions& options, OnSwamping on_swamping, Iterations& iterations)
        : op_(op), attempt_(attempt), options_(options), on_swamping_(on_swamping),
          iterations_(iterations), k_(options.rank),
          certificate_(op.profile().rounding, k_, options.tol, attempt.sides) {}

    Outcome<T> solve(Random& random, ConstView<T> start) {
        if (attempt_.method == Method::lanczos) return by_lanczos(random, start);
        iterations_.count(0);
        return attempt_.method == Method::gram_route ? by_gram_route() : by_whole_svd();
    }

  private:
    bool is_turned() const { return attempt_.orientation == Orientation::adjoint; }

    bool show_grading(ConstView<T> vectors, const std::vector<double>& values) const {
        return grading_of(vectors, values).matters(values[k_ - 1]);
    }

    // Whether to leave the small values to deflation. `vectors` are the right ones of A itself.
    bool are_swamped(ConstView<T> vectors, const std::vector<double>& values,
                     Sides known_by) const {
        if (on_swamping_ == OnSwamping::go_on) return false;
        const GradedCertificate relative(op_.profile().rounding, k_, options_.tol);
        if (relative.is_sharp({values, {}}))
            return certificate_.is_blurred(values) && show_grading(vectors, values);
        return relative.has_a_cliff(values, known_by) || show_grading(vectors, values);
    }

    static Outcome<T> stopped(SVD<T> factors, bool leading) {
        return {{{std::move(factors), {}}, false}, leading, true};
    }

    Outcome<T> by_whole_svd() {
        Matrix<T> a = op_.materialize_unscaled();
        if (!has_graded_columns<T>(a)) {
            scale_by_power_of_two(a, op_.exponent());
            Outcome<T> outcome =
                certified({leading_svd<T>(a, k_), std::vector<double>(k_)}, 0, true);
            outcome.leading &= !(outcome.swamped && is_turned());
            return outcome;
        }
        // Scaling A down first could flush its short columns to zero.
        auto [factors, noisy] = graded_svd<T>(a, k_);
        a = {};
        const bool in_range = is_within_range<T>(factors.s[k_ - 1], factors.s[0]);
        for (double& value : factors.s) value = std::ldexp(value, op_.exponent());
        if (noisy && !is_turned() && on_swamping_ == OnSwamping::stop)
            return stopped(std::move(factors), false);
        // Turned, it has served the rows of A.
        const bool relative = in_range && op_.profile().rounding.bounded &&
                              (!is_turned() || grading_of<T>(factors.u, factors.s)
                                                   .yields_to(grading_of<T>(factors.v, factors.s),
                                                              factors.s[k_ - 1]));
        if (relative) on_swamping_ = OnSwamping::go_on;
        Outcome<T> outcome = certified({std::move(factors), std::vector<double>(k_)}, 0, true);
        outcome.leading &= !(outcome.swamped && is_turned());
        outcome.relative = relative;
        return outcome;
    }

    Outcome<T> by_gram_route() {
        const Matrix<T> gram = op_.gram_matrix(Action::gram);
        SVD<T> right = right_vectors_from_gram<T>(gram, k_);
        if (!is_turned() && are_swamped(right.v, right.s, Sides::one)) {
            auto graded =
                show_grading(right.v, right.s) ? graded_svd_from_gram<T>(gram, k_) : std::nullopt;
            return stopped(std::move(graded ? *graded : right), bool(graded));
        }
        return certified({ritz_triplets(op_, std::move(right.v)), std::vector<double>(k_)}, 0,
                         !certificate_.may_mask_a_value(right.s));
    }

    Matrix<T> first_block(const LanczosPlan& plan, Random& random, ConstView<T> start) const {
        if (start.size() > 0)
            return plan.first_product ? normalized_copy(start) : with_noise(start, random);
        if (!plan.first_product) return {};
        const Matrix<T> omega(plan.first_product == Action::gram ? op_.cols() : op_.rows(),
                              std::min(plan.width, op_.cols()), Order::by_rows);
        random.fill_uniform(omega);
        return op_.apply(*plan.first_product, omega);
    }

    Outcome<T> by_lanczos(Random& random, ConstView<T> start) {
        const LanczosPlan plan = plan_lanczos(op_.profile(), options_, attempt_.sides, iterations_);
        BlockLanczos<T> space(op_, attempt_.sides, plan.width, random,
                              first_block(plan, random, start));
        const LanczosRun run = run_restarted(space, k_, plan.restarts, certificate_, iterations_);

        const std::vector<double>& values = run.ritz.values;
        const bool settled = run.end == LanczosRun::End::settled;
        const bool unclear =
            certificate_.is_blurred(values) || certificate_.may_mask_a_value(values);
        if (settled && unclear && !iterations_.spent()) {
            SVD<T> right{{}, space.right_vectors(k_), {values.begin(), values.begin() + k_}};
            if (!is_turned() && are_swamped(right.v, values, Sides::one))
                return stopped(std::move(right), false);
            if (!attempt_.last || on_swamping_ == OnSwamping::stop)
                return {{{std::move(right), {}}, false}};
        }
        return certified(space.extract(k_), run.restarts,
                         run.end != LanczosRun::End::cut_short_in_doubt &&
                             !certificate_.may_mask_a_value(values));
    }

    // `leading` is what the method can say of that, blurred values aside.
    Outcome<T> certified(Triplets<T> triplets, Index restarts, bool leading) {
        SVD<T>& factors = triplets.factors;
        if (are_swamped(is_turned() ? factors.u : factors.v, factors.s, Sides::two))
            return stopped(std::move(factors), attempt_.method == Method::whole_svd);

        const bool blurred = certificate_.is_blurred(factors.s);
        const bool drifted = certificate_.has_drifted(restarts);
        if (drifted) {
            orthonormalize(factors.v);
            factors = ritz_triplets(op_, std::move(factors.v));
        }
        const bool measured = drifted || !certificate_.trusts_estimates(factors.s);
        if (measured)
            measure_and_polish(op_, triplets, certificate_.polish_goal(factors.s, blurred),
                               cost::polish::least_gain, certificate_, iterations_);
        triplets.residuals = certificate_.true_residuals(triplets.ritz_values(), measured);

        const bool met =
            factors.converged && certificate_.residuals_are_met(triplets.ritz_values());
        if (blurred)
            leading = met && op_.profile().can.read_entries &&
                      certificate_.leave_nothing_larger(factors.s, *distance_to(op_, factors, k_));
        return {{std::move(triplets), met && leading}, leading};
    }

    const NormalizedOperator<T>& op_;
    const Attempt& attempt_;
    const TruncatedOptions& options_;
    OnSwamping on_swamping_;
    Iterations& iterations_;
    const Index k_;
    const TruncatedCertificate certificate_;
};

}  // namespace

template <class T>
Outcome<T> run_attempts(const Operator<T>& base, const TruncatedOptions& options,
                        OnSwamping on_swamping, Random& random, Iterations& iterations,
                        ConstView<T> start) {
    const std::vector<Attempt> attempts = plan_attempts(base.profile(), options.rank);
    const bool last_keeps_grading = attempts.back().method == Method::whole_svd &&
                                    attempts.back().orientation == Orientation::as_given;
    for (auto attempt = attempts.begin();; ++attempt) {
        const NormalizedOperator<T> op(base, attempt->orientation);
        Outcome<T> outcome =
            TruncatedRun<T>(op, *attempt, options, on_swamping, iterations).solve(random, start);
        const bool enough =
            outcome.swamped ? outcome.leading || !last_keeps_grading : *outcome.converged;
        if (enough || attempt->last || iterations.spent()) {
            op.restore(outcome.factors, outcome.residuals);
            return outcome;
        }
    }
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template Outcome<T> run_attempts(const Operator<T>&, const TruncatedOptions&, OnSwamping, \
                                     Random&, Iterations&, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
