#include "rnla/solvers/truncated/attempts.hpp"

#include "rnla/solvers/truncated/run.hpp"

namespace rnla {
namespace {

template <class T>
std::optional<Outcome<T>> by_its_method(const TruncatedRun<T>& run, Random& random,
                                        const Start<T>& start) {
    switch (run.attempt.method) {
        case Method::gram_route:
            return by_gram_route(run, random);
        case Method::widened_gram:
            return by_widened_gram(run, random);
        case Method::whole_svd:
            return by_whole_svd(run);
        case Method::rounded_lanczos:
            return by_rounded_lanczos(run, random);
        case Method::warm_start:
            return by_warm_start(run, random, start);
        default:
            return by_lanczos(run, random, start.sketch);
    }
}

}  // namespace

template <class T>
Outcome<T> run_attempts(const Operator<T>& base, const TruncatedOptions& options,
                        OnSwamping on_swamping, Random& random, Iterations& iterations,
                        const Start<T>& start) {
    TruncatedPlan plan(base.profile(), options);
    const bool last_keeps_grading = plan.last_resort().method == Method::whole_svd &&
                                    plan.last_resort().orientation == Orientation::as_given;
    while (true) {
        const Attempt attempt = plan.next_attempt();
        if (options.on_attempt) options.on_attempt(attempt.method);
        const NormalizedOperator<T> op(base, attempt.orientation);
        std::optional<Outcome<T>> outcome =
            by_its_method<T>({op, plan, attempt, options.rank, options.tol, options.left_vectors,
                              on_swamping, iterations},
                             random, start);
        if (!outcome) continue;
        const bool enough =
            outcome->swamped ? outcome->leading || !last_keeps_grading : *outcome->converged;
        if (enough || attempt.last || iterations.spent()) {
            op.restore(outcome->factors, outcome->residuals);
            return std::move(*outcome);
        }
    }
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template Outcome<T> run_attempts(const Operator<T>&, const TruncatedOptions&, OnSwamping, \
                                     Random&, Iterations&, const Start<T>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
