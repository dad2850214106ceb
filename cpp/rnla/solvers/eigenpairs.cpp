#include "rnla/solvers/eigenpairs.hpp"

#include "rnla/operators/normalized.hpp"
#include "rnla/solvers/eigenpairs/routes.hpp"

namespace rnla {

namespace {

template <class T>
EigenAnswer<T> open_and_solve(Source& a, const EigenOptions& options, Random& random, Index done) {
    const NormalizedOperator<T> op(*a.open<T>(), Orientation::as_given, Scaling::if_far_from_one);
    const RandomProduct<T> product(op);
    if (options.entry_eps == 0) require_hermitian(product.probe, op.profile().rounding);
    // Entries in single precision are better served by double.
    const bool may_deflate = std::is_same_v<T, Double<T>> || !a.has_entries();
    EigenAnswer<T> answer = pairs_by_products<T>(op, product, options, random, done, may_deflate);
    answer.restore(op.exponent());
    return answer;
}

template <class T>
EigenAnswer<T> again_in_double(const EigenAnswer<T>& first, Source& a, EigenOptions options,
                               Random& random) {
    options.entry_eps = eps<T>;
    EigenAnswer<Double<T>> second = open_and_solve<Double<T>>(a, options, random, first.iterations);
    for (double& residual : second.pairs.residuals)
        residual = std::hypot(residual, first.noise / 2);
    return {second, converted<T, Double<T>>(second.vectors)};
}

}  // namespace

template <class T>
EigenAnswer<T> eigenpairs(Source& a, const EigenOptions& options, Random& random) {
    EigenAnswer<T> answer = open_and_solve<T>(a, options, random, 0);
    if constexpr (std::is_same_v<T, Double<T>>) return answer;
    const bool resolved =
                   pairs_are_resolved(answer.pairs, answer.spectrum, answer.noise, options.tol),
               sinks = sink_into_the_floor(answer.pairs, answer.spectrum, answer.noise);
    return resolved_or_in_double(
        a, std::move(answer), resolved, sinks,
        [&](const EigenAnswer<T>& first) { return again_in_double(first, a, options, random); },
        [](const EigenAnswer<T>& own) { return largest(own.pairs.residuals); });
}

#define RNLA_INSTANTIATE(T) \
    template EigenAnswer<T> eigenpairs<T>(Source&, const EigenOptions&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
