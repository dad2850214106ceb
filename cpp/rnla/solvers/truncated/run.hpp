// One attempt of the plan: what its method works with, and how its result is judged.
#pragma once

#include "rnla/solvers/truncated/attempts.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/solvers/truncated/plan.hpp"

namespace rnla {

template <class T> struct TruncatedRun {
    const NormalizedOperator<T>& op;
    TruncatedPlan& plan;
    Attempt attempt;
    Index k;
    double tol;
    bool wants_u;
    OnSwamping on_swamping;
    Iterations& iterations;

    TruncatedCertificate certificate() const {
        return {op.profile().rounding, k, tol, attempt.sides};
    }
    bool is_turned() const { return attempt.orientation == Orientation::adjoint; }
    // Without a long side, graded rows need U to show.
    bool may_omit_u() const { return !wants_u && !is_turned() && op.rows() > op.cols(); }

    // Whether squaring leaves it in doubt that these are the leading values.
    bool are_unclear(const std::vector<double>& values) const;
    bool show_grading(ConstView<T> vectors, const std::vector<double>& values) const;
    // Whether to leave the small values to deflation. `vectors` are the right ones of A itself.
    bool are_swamped(ConstView<T> vectors, const std::vector<double>& values, Sides known_by) const;

    // `leading` is what the method can say of that, blurred values aside. Missing residuals are
    // measured. `sound` ones are as good as measured.
    Outcome<T> certified(Triplets<T> triplets, Index restarts, bool leading,
                         bool sound = false) const;

    static Outcome<T> passed(Triplets<T> triplets) { return {{std::move(triplets), true}, true}; }
    static Outcome<T> unsettled(SVD<T> right) { return {{{std::move(right), {}}, false}}; }
    static Outcome<T> swamped(SVD<T> factors, bool leading) {
        return {{{std::move(factors), {}}, false}, leading, true};
    }
};

// In direct_runs.cpp.
template <class T> Outcome<T> by_whole_svd(TruncatedRun<T> run);
template <class T> Outcome<T> by_gram_route(const TruncatedRun<T>& run, Random& random);
template <class T> Outcome<T> by_widened_gram(const TruncatedRun<T>& run, Random& random);

// In lanczos_runs.cpp. They give nothing if the plan gives them up.
template <class T>
std::optional<Outcome<T>> by_lanczos(const TruncatedRun<T>& run, Random& random,
                                     ConstView<T> start);
template <class T>
std::optional<Outcome<T>> by_rounded_lanczos(const TruncatedRun<T>& run, Random& random);

// In warm_run.cpp. It gives nothing if the start is too far off, or has missed a value.
template <class T>
std::optional<Outcome<T>> by_warm_start(const TruncatedRun<T>& run, Random& random,
                                        const Start<T>& start);

}  // namespace rnla
