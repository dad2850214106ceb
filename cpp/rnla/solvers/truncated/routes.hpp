// Taking the routes of the plan in turn, each with its certificate, until one passes.
#pragma once

#include "rnla/solvers/truncated/plan.hpp"

namespace rnla {

template <class T> struct Outcome : Approximation<T> {
    // No larger value was skipped, whether or not the residuals are small enough.
    bool leading = false;
    // The routes were left, as large values dominate the small ones. There may then be no U.
    bool dominated = false;
    bool relatively_accurate = false;  // each value is already known to be right at its own scale
    // It is from a Gram matrix in double. Its residuals were not measured, and are those of
    // rounding.
    bool is_a_priori = false;
    Index zero_columns = 0;  // of the last triplets, those that are exact for that reason
};

// What to do on finding that deflation would get the small values better.
enum class IfDominated { stop, go_on };

// The result is at the scale of `op`, and its signs are not yet fixed.
template <class T>
Outcome<T> take_routes(const Operator<T>& op, const TruncatedOptions& options,
                       IfDominated if_dominated, Random& random, Iterations& iterations);

// What is known of the residuals that a route hands over. Any that are missing are measured.
enum class Residuals { estimated, measured };

// What a route works with, and how its result is judged.
template <class T> struct Attempt {
    const NormalizedOperator<T>& op;
    Route route;
    Index k;
    const TruncatedOptions& options;
    IfDominated if_dominated;
    TruncatedPlan& plan;
    Random& random;
    Iterations& iterations;

    Certificate certificate() const {
        return {{k, options.tol}, op.profile().rounding, form_of(route)};
    }
    Index block_width() const { return plan.costs().width(route, iterations.left()); }
    // Unless A is tall, it takes U to tell whether the rows are graded.
    bool may_omit_u() const {
        return !options.left_vectors && !op.is_adjoint() && op.rows() > op.cols();
    }
    // Whether to leave the small values to deflation. `vectors` are the right ones of A itself.
    bool are_dominated(ConstView<T> vectors, const std::vector<double>& values,
                       Form known_by) const;

    // Measures and refines the triplets as far as the certificate needs. `leading` is what the
    // route can say of that, values that are lost to squaring aside.
    Outcome<T> certified(Triplets<T> triplets, Residuals known, bool leading) const;

    static Outcome<T> judged(Triplets<T> triplets, bool converged, bool leading) {
        Outcome<T> outcome;
        static_cast<Triplets<T>&>(outcome) = std::move(triplets);
        outcome.converged = converged, outcome.leading = leading;
        return outcome;
    }
    static Outcome<T> passed(Triplets<T> triplets) {
        return judged(std::move(triplets), true, true);
    }
    static Outcome<T> failed(SVD<T> right) { return judged({std::move(right), {}}, false, false); }
    static Outcome<T> dominated(SVD<T> factors, bool leading) {
        Outcome<T> outcome = judged({std::move(factors), {}}, false, leading);
        outcome.dominated = true;
        return outcome;
    }
};

// The routes, each in a file of its name. Nothing means that one has been given up.
template <class T> Outcome<T> gram_route(const Attempt<T>& attempt);
template <class T> Outcome<T> full_svd_route(Attempt<T> attempt);
// `start` is on the side of the operator's columns. For the first, it may be empty.
template <class T>
std::optional<Outcome<T>> lanczos_route(const Attempt<T>& attempt, ConstView<T> start);
template <class T> std::optional<Outcome<T>> warm_route(const Attempt<T>& attempt, Matrix<T> start);

}  // namespace rnla
