#include "rnla/solvers/truncated.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/solvers/truncated/plan.hpp"
#include "rnla/subspace/direct.hpp"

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
    TruncatedRun(const Operator<T>& op, const Attempt& attempt, const TruncatedOptions& options,
                 Iterations& iterations)
        : op_(op), attempt_(attempt), options_(options), iterations_(iterations), k_(options.rank),
          certificate_(op.profile().rounding, k_, options.tol, attempt.sides) {}

    Approximation<T> solve(Random& random, ConstView<T> start) {
        if (attempt_.method == Method::lanczos) return by_lanczos(random, start);
        Triplets<T> triplets =
            attempt_.method == Method::gram_route ? gram_route(op_, k_) : whole_svd(op_, k_);
        iterations_.count(0);
        return certified(std::move(triplets), 0);
    }

  private:
    Matrix<T> first_block(const LanczosPlan& plan, Random& random, ConstView<T> start) const {
        if (start.size() > 0) return plan.first_product ? normalized_copy(start) : with_noise(start, random);
        if (!plan.first_product) return {};
        const Matrix<T> omega(plan.first_product == Action::gram ? op_.cols() : op_.rows(),
                              std::min(plan.width, op_.cols()), Order::by_rows);
        random.fill_uniform(omega);
        return op_.apply(*plan.first_product, omega);
    }

    Approximation<T> by_lanczos(Random& random, ConstView<T> start) {
        const LanczosPlan plan = plan_lanczos(op_.profile(), options_, attempt_.sides, iterations_);
        BlockLanczos<T> space(op_, attempt_.sides, plan.width, random,
                              first_block(plan, random, start));
        const LanczosRun run = run_restarted(space, k_, plan.restarts, certificate_, iterations_);

        const bool blurred =
            run.end == LanczosRun::End::settled && certificate_.is_blurred(run.ritz.values);
        if (blurred && !attempt_.last && !iterations_.spent()) return {{}, false};
        // Subspace iteration has to do the rest, and spare columns speed it.
        const Index columns = blurred ? std::min(k_ + options_.oversample, space.size()) : k_;
        Approximation<T> result = certified(space.extract(columns), run.restarts);
        if (run.end == LanczosRun::End::cut_short_in_doubt) result.converged = false;
        return result;
    }

    Approximation<T> certified(Triplets<T> triplets, Index restarts) {
        SVD<T>& factors = triplets.factors;
        const bool blurred = certificate_.is_blurred(factors.s);
        const bool drifted = certificate_.has_drifted(restarts);
        if (drifted) {
            orthonormalize(factors.v);
            factors = ritz_triplets(op_, std::move(factors.v));
        }
        const bool measured = drifted || !certificate_.trusts_estimates(factors.s);
        if (measured)
            measure_and_polish(op_, triplets, certificate_.polish_goal(factors.s, blurred),
                               attempt_.least_gain, certificate_, iterations_);
        factors.truncate(k_);
        triplets.residuals = certificate_.true_residuals(triplets.ritz_values(), measured);

        const RitzValues ritz = triplets.ritz_values();
        const auto distance = [&] { return *distance_to(op_, factors, k_); };
        const bool converged =
            factors.converged && certificate_.residuals_are_met(ritz) &&
            (!blurred || certificate_.are_leading(ritz, attempt_.evidence, distance));
        return {std::move(triplets), converged};
    }

    const Operator<T>& op_;
    const Attempt& attempt_;
    const TruncatedOptions& options_;
    Iterations& iterations_;
    const Index k_;
    const TruncatedCertificate certificate_;
};

}  // namespace

template <class T>
Approximation<T> truncated_svd(const Operator<T>& base, const TruncatedOptions& options,
                               Random& random, ConstView<T> start) {
    Iterations iterations(iteration_cap(base.profile(), options), options.progress);
    const std::vector<Attempt> attempts = plan_attempts(base.profile(), options.rank);
    for (auto attempt = attempts.begin();; ++attempt) {
        const NormalizedOperator<T> op(base, attempt->orientation);
        Approximation<T> result =
            TruncatedRun<T>(op, *attempt, options, iterations).solve(random, start);
        if (*result.converged || attempt->last || iterations.spent()) {
            result.error = error_from_values(result.factors.s, op.profile().norm);
            result.iterations = iterations.done();
            result.restore(op);
            return result;
        }
    }
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template Approximation<T> truncated_svd(const Operator<T>&, const TruncatedOptions&, Random&, \
                                            ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
