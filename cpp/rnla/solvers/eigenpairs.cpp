#include "rnla/solvers/eigenpairs.hpp"

#include "rnla/operators/normalized.hpp"
#include "rnla/solvers/eigenpairs/deflation.hpp"
#include "rnla/solvers/eigenpairs/run.hpp"

namespace rnla {

template <class T>
EigenAnswer<T> eigenpairs(const Operator<T>& given, const EigenOptions& options, Random& random,
                          ConstView<T> start) {
    const NormalizedOperator<T> op(given, Orientation::as_given, Scaling::if_far_from_one);
    const HermitianProbe probe = probe_hermitian(op);
    if (options.entry_eps == 0) require_hermitian(probe, op.profile().rounding);
    EigenAnswer<T> answer = EigenRun<T>(op, probe, options, random).solve(start);
    answer.swamped = answer.converged && are_swamped(answer, probe.row_lengths, options.tol);
    // Entries in single precision are better served by double, which the caller can give them.
    if (answer.swamped && (std::is_same_v<T, Double<T>> || !op.profile().rounding.bounded))
        mend_by_deflation(op, probe, options, random, answer);
    answer.converged &= !answer.swamped;

    for (std::vector<double>* sizes : {&answer.values, &answer.residuals, &answer.spectrum})
        for (double& size : *sizes) size = std::ldexp(size, -op.exponent()) + 0.0;
    answer.noise = std::ldexp(answer.noise, -op.exponent());
    SVD<T> factors{{}, std::move(answer.vectors), {}};
    factors.fix_signs();
    answer.vectors = std::move(factors.v);
    return answer;
}

#define RNLA_INSTANTIATE(T)                                                              \
    template EigenAnswer<T> eigenpairs(const Operator<T>&, const EigenOptions&, Random&, \
                                       ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
