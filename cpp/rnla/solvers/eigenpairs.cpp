#include "rnla/solvers/eigenpairs.hpp"

#include "rnla/operators/normalized.hpp"
#include "rnla/solvers/eigenpairs/run.hpp"

namespace rnla {

template <class T>
EigenAnswer<T> eigenpairs(const Operator<T>& given, const EigenOptions& options, Random& random,
                          ConstView<T> start) {
    const NormalizedOperator<T> op(given, Orientation::as_given, Scaling::if_far_from_one);
    EigenRun<T> run(op, options, random);
    FoundPairs<T> pairs = run.best_pairs(start);

    EigenAnswer<T> answer;
    answer.converged = pairs.leading && run.rule.shortfall(pairs.ritz) <= 1;
    answer.relative_residual = run.rule.error(pairs.ritz);
    answer.iterations = run.iterations.done(), answer.capped = run.is_capped();
    const std::vector<Index> order = most_wanted(pairs.ritz.values, options.count, run.rule.ends());
    for (const Index i : order) {
        answer.values.push_back(std::ldexp(run.sign * pairs.ritz.values[i], -op.exponent()) + 0.0);
        answer.residuals.push_back(std::ldexp(pairs.ritz.residuals[i], -op.exponent()));
    }
    permute_columns(pairs.vectors, order);
    SVD<T> factors{{}, std::move(pairs.vectors), {}};
    factors.fix_signs();
    answer.vectors = std::move(factors.v);
    return answer;
}

#define RNLA_INSTANTIATE(T)                                                              \
    template EigenAnswer<T> eigenpairs(const Operator<T>&, const EigenOptions&, Random&, \
                                       ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
