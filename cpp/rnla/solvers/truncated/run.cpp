#include "rnla/solvers/truncated/run.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/solvers/truncated/grading.hpp"

namespace rnla {

template <class T> bool TruncatedRun<T>::are_unclear(const std::vector<double>& values) const {
    return certificate().is_blurred(values) || certificate().may_mask_a_value(values);
}

template <class T>
bool TruncatedRun<T>::show_grading(ConstView<T> vectors, const std::vector<double>& values) const {
    return grading_of(vectors, values).matters(values[k - 1]);
}

template <class T>
bool TruncatedRun<T>::are_swamped(ConstView<T> vectors, const std::vector<double>& values,
                                  Sides known_by) const {
    if (on_swamping == OnSwamping::go_on) return false;
    const GradedCertificate relative(op.profile().rounding, k, tol);
    if (relative.is_sharp({values, {}}))
        return certificate().is_blurred(values) && show_grading(vectors, values);
    return relative.has_a_cliff(values, known_by) || show_grading(vectors, values);
}

template <class T>
Outcome<T> TruncatedRun<T>::certified(Triplets<T> triplets, Index restarts, bool leading,
                                      bool sound) const {
    SVD<T>& factors = triplets.factors;
    if (are_swamped(is_turned() ? factors.u : factors.v, factors.s, Sides::two))
        return swamped(std::move(factors), attempt.method == Method::whole_svd);

    const TruncatedCertificate rule = certificate();
    const bool blurred = rule.is_blurred(factors.s), drifted = rule.has_drifted(restarts);
    if (drifted) {
        orthonormalize(factors.v);
        factors = ritz_triplets(op, std::move(factors.v));
    }
    const PolishGoal goal = rule.polish_goal(factors.s, blurred);
    const bool known = !drifted && !triplets.residuals.empty();
    sound = sound && known && goal.is_met(triplets.ritz_values());
    const bool measured = !sound && !(known && rule.trusts_estimates(factors.s));
    if (measured)
        measure_and_polish(op, triplets, goal, cost::polish::least_gain, rule, iterations);
    triplets.residuals = rule.true_residuals(triplets.ritz_values(), measured || sound);

    const bool met = factors.converged && rule.residuals_are_met(triplets.ritz_values());
    if (blurred)
        leading = met && op.profile().can.read_entries &&
                  rule.leave_nothing_larger(factors.s, *distance_to(op, factors, k));
    return {{std::move(triplets), met && leading}, leading};
}

#define RNLA_INSTANTIATE(T) template struct TruncatedRun<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
