#include "rnla/subspace/gram_route.hpp"

#include "rnla/factor/orthogonalize.hpp"

namespace rnla {

template <class T> SVD<T> right_vectors_from_gram(ConstView<T> gram, Index k) {
    const HermitianEigen<T> eigen(gram, k);
    std::vector<double> values = eigen.values();
    for (double& value : values) value = std::sqrt(std::max(value, 0.0));
    return {{}, k > 0 ? eigen.leading_vectors(k) : Matrix<T>(gram.rows, 0), std::move(values)};
}

template <class T>
std::optional<SVD<T>> lanczos_on_gram(const Operator<T>& op, Index k, Index width,
                                      const RestartPolicy& policy, const StoppingRule& rule,
                                      Random& random) {
    BlockLanczos<T> space(op, Sides::one, width, random);
    // These steps do not read A, so they are not the caller's to count.
    Iterations iterations(op.cols(), {});
    LanczosRun run = run_restarted(space, k, policy, rule, iterations);
    if (run.end != LanczosRun::End::settled) return std::nullopt;
    SVD<T> right{{}, space.right_vectors(k), std::move(run.ritz.values)};
    if (run.restarts > 0) orthonormalize(right.v);
    return right;
}

template <class T>
Matrix<T> defects_of(ConstView<T> image, ConstView<T> v, const std::vector<double>& values) {
    Matrix<T> defects = copy_of(v);
    std::vector<T> squares;
    for (const double value : values) squares.push_back(Real<T>(square(value)));
    scale_columns(defects, squares);
    subtract(image, defects, defects);
    return defects;
}

template <class T>
std::vector<double> residuals_of(ConstView<T> defects, const std::vector<double>& values) {
    std::vector<double> residuals = column_norms(defects);
    for (Index i = 0; i < defects.cols; ++i) residuals[i] /= values[i];
    return residuals;
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template SVD<T> right_vectors_from_gram(ConstView<T>, Index);                              \
    template std::optional<SVD<T>> lanczos_on_gram(                                            \
        const Operator<T>&, Index, Index, const RestartPolicy&, const StoppingRule&, Random&); \
    template Matrix<T> defects_of(ConstView<T>, ConstView<T>, const std::vector<double>&);     \
    template std::vector<double> residuals_of(ConstView<T>, const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
