#include "rnla/subspace/gram_eigen.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/subspace/block_lanczos.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {

template <class T> SVD<T> right_vectors_from_gram(ConstView<T> gram, Index k) {
    const HermitianEigen<T> eigen(gram, k);
    std::vector<double> values = eigen.values();
    for (double& value : values) value = std::sqrt(std::max(value, 0.0));
    return {{}, k > 0 ? eigen.leading_vectors(k) : Matrix<T>(gram.rows, 0), std::move(values)};
}

template <class T>
std::optional<SVD<T>> lanczos_on_gram(const Operator<T>& op, Index k,
                                      std::function<bool(const RitzValues&, Index)> gives_up,
                                      StoppingRule& rule, Random& random) {
    const Costs& costs = op.profile().cost;
    BlockLanczos<T> space(op, Form::gram, block_width(costs, k, k), random);
    const auto capacity = [&](Index width) { return basis_capacity(costs, Form::gram, k, width); };
    // These steps do not read A, so they are not the caller's to count.
    Iterations iterations(op.cols(), {});
    Run run = drive(space, {k, capacity, std::move(gives_up)}, rule, iterations);
    if (run.end != Run::End::settled) return std::nullopt;
    SVD<T> right{{}, space.right_vectors(k), std::move(run.ritz.values)};
    if (run.restarts > 0) orthonormalize(right.v);
    return right;
}

template <class T>
Matrix<T> gram_residuals(ConstView<T> image, ConstView<T> v, const std::vector<double>& values) {
    Matrix<T> on_gram = copy_of(v);
    std::vector<T> squares;
    for (const double value : values) squares.push_back(Real<T>(square(value)));
    scale_columns(on_gram, squares);
    subtract(image, on_gram, on_gram);
    return on_gram;
}

template <class T>
std::vector<double> residuals_on_a(ConstView<T> on_gram, const std::vector<double>& values) {
    std::vector<double> residuals = column_norms(on_gram);
    for (Index i = 0; i < on_gram.cols; ++i) residuals[i] /= values[i];
    return residuals;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template SVD<T> right_vectors_from_gram(ConstView<T>, Index);                                 \
    template std::optional<SVD<T>> lanczos_on_gram(const Operator<T>&, Index,                     \
                                                   std::function<bool(const RitzValues&, Index)>, \
                                                   StoppingRule&, Random&);                       \
    template Matrix<T> gram_residuals(ConstView<T>, ConstView<T>, const std::vector<double>&);    \
    template std::vector<double> residuals_on_a(ConstView<T>, const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
