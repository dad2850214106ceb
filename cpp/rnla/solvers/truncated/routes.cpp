#include "rnla/solvers/truncated/routes.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/certificates/graded.hpp"

namespace rnla {
namespace {

template <class T> Matrix<T> start_vectors(const Attempt<T>& attempt) {
    Panel given = attempt.options.start;
    given.cols = std::min({given.cols, attempt.k + spare_vectors(attempt.k), attempt.op.cols()});
    const bool serves =
        given.rows == attempt.op.cols() && attempt.op.profile().can.hold_long_vectors;
    return serves ? given.to_matrix<T>(Order::by_rows) : Matrix<T>();
}

template <class T> std::optional<Outcome<T>> take(const Attempt<T>& attempt, bool has_tried_start) {
    switch (attempt.route.method) {
        case Method::gram_matrix:
            return gram_route(attempt);
        case Method::full_svd:
            return full_svd_route(attempt);
        case Method::warm_start:
            return warm_route(attempt, start_vectors(attempt));
        default:
            return lanczos_route<T>(attempt,
                                    has_tried_start ? Matrix<T>() : start_vectors(attempt));
    }
}

}  // namespace

template <class T>
Outcome<T> take_routes(const Operator<T>& base, const TruncatedOptions& options,
                       IfDominated if_dominated, Random& random, Iterations& iterations) {
    TruncatedPlan plan(base.profile(), options);
    for (bool first = true;; first = false) {
        const Route route = plan.next();
        if (options.on_route) options.on_route(route);
        const NormalizedOperator<T> op(base, plan.orientation());
        std::optional<Outcome<T>> outcome = take<T>(
            {op, route, options.rank, options, if_dominated, plan, random, iterations}, !first);
        if (!outcome) continue;
        // A full SVD keeps the small values of graded columns by itself.
        const bool done = outcome->dominated ? outcome->leading || !plan.ends_in_full_svd() ||
                                                   base.rows() < base.cols()
                                             : outcome->converged;
        if (done || plan.is_last() || iterations.spent()) {
            op.restore(outcome->factors, outcome->residuals);
            return std::move(*outcome);
        }
    }
}

template <class T>
bool Attempt<T>::are_dominated(ConstView<T> vectors, const std::vector<double>& values,
                               Form known_by) const {
    if (if_dominated == IfDominated::go_on) return false;
    const GradedCertificate graded(op.profile().rounding, k, options.tol);
    const auto show_grading = [&] { return grading_of(vectors, values).matters(values[k - 1]); };
    if (graded.is_relatively_accurate({values, {}}))
        return certificate().is_lost_to_squaring(values) && show_grading();
    return graded.has_a_cliff(values, known_by) || show_grading();
}

template <class T>
Outcome<T> Attempt<T>::certified(Triplets<T> triplets, Residuals known, bool leading) const {
    SVD<T>& factors = triplets.factors;
    if (are_dominated(op.is_adjoint() ? factors.u : factors.v, factors.s, Form::unsquared))
        return dominated(std::move(factors), route.method == Method::full_svd);

    const Certificate rule = certificate();
    const bool lost = rule.is_lost_to_squaring(factors.s),
               has_residuals = !triplets.residuals.empty();
    const RefinementGoal goal = rule.refinement_goal(factors.s);
    const bool met_as_measured =
        has_residuals && known == Residuals::measured && goal.is_met(triplets.ritz_values());
    const bool measures = !met_as_measured && !(has_residuals && rule.trusts_estimates(factors.s));
    if (measures) measure_and_refine(op, triplets, goal, iterations);
    triplets.residuals = rule.true_residuals(
        triplets.ritz_values(), measures || met_as_measured ? Form::unsquared : form_of(route));

    const bool met = factors.converged && rule.excess(triplets.ritz_values()) <= 1;
    // Triplets that leave no more of A than their last value must be the leading ones.
    if (lost)
        leading = met && op.profile().can.copy_entries &&
                  *distance_to(op, factors, k) <=
                      factors.s[k - 1] + floor_of_zeros * eps<T> * factors.s[0];
    return judged(std::move(triplets), met && leading, leading);
}

#define RNLA_INSTANTIATE(T)                                                                   \
    template struct Attempt<T>;                                                               \
    template Outcome<T> take_routes(const Operator<T>&, const TruncatedOptions&, IfDominated, \
                                    Random&, Iterations&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
