#include "rnla/solvers/streaming/gram.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/operators/gram.hpp"
#include "rnla/reductions/gram_sum.hpp"
#include "rnla/solvers/stacked_svd.hpp"
#include "rnla/subspace/gram_eigen.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla::streaming {
namespace {

// Whether the square of a value is no more than the errors of squaring the largest.
bool is_lost_in_squares(double value, double largest) {
    return square(value) <= value_error * eps<double> * square(largest);
}

// Lanczos is tried where it could cost a fraction of the eigensolver.
template <class T> SVD<T> leading_eigenpairs(ConstView<T> gram, Index k, Random& random) {
    const Index most_columns = gram.cols / 3;
    if (usual_columns(k) + 80 < most_columns) {
        Certificate rule({k, 0}, {eps<T>}, Form::gram);
        auto found = lanczos_on_gram(
            gram_operator(gram), k,
            [most_columns](const RitzValues&, Index columns) { return columns > most_columns; },
            rule, random);
        if (found && !rule.are_in_doubt(found->s)) return std::move(*found);
    }
    return right_vectors_from_gram(gram, k);
}

// The norm is near 1.
template <class T> SVD<T> svd_from_unit_gram(ConstView<T> gram, Index k) {
    Random random(0);
    SVD<T> found = leading_eigenpairs(gram, k, random);
    found.s.resize(k);
    std::vector<double> lengths;
    for (Index j = 0; j < gram.cols; ++j)
        if (std::real(gram(j, j)) > 0) lengths.push_back(std::sqrt(std::real(gram(j, j))));
    const Grading grading(lengths.empty() ? Weights{0} : lengths, k);
    const bool graded =
        !GradedCertificate({eps<T>}, k, 0).is_close(found.s) && grading.matters(found.s[k - 1]);

    std::optional<SVD<T>> accurate =
        graded ? graded_svd_from_gram<T>(gram, found.v, gram.cols) : std::nullopt;
    if (const Index rank = graded && !accurate ? rank_from_gram(gram) : 0; 0 < rank && rank < k)
        accurate = graded_svd_from_gram<T>(gram, found.v.col_range(0, rank), gram.cols);
    if (accurate) {
        const Matrix<T> others = Matrix<T>::zeros(gram.cols, k - accurate->rank());
        if (others.cols > 0) extend_basis<T>(accurate->v, others, random);
        found = {{}, side_by_side<T>(accurate->v, others), accurate->s, accurate->converged};
        found.s.resize(k);
    } else {
        // Values are lost if some column that should have had one is under the errors.
        const double kth =
            graded
                ? lengths[descending_order(lengths)[std::min<std::size_t>(k, lengths.size()) - 1]]
                : 0;
        found.converged = !graded || !is_lost_in_squares(kth / 1000, found.s[0]);
        for (double& value : found.s)
            if (is_lost_in_squares(value, found.s[0])) value = 0;
    }
    found.fix_signs();
    return found;
}

template <class T> Matrix<T> square_root(const ScaledGram& gram) {
    Matrix<T> unit = copy_of(gram.matrix.dense<T>());
    Weights lengths, weights;
    for (Index j = 0; j < unit.cols; ++j) {
        lengths.push_back(std::sqrt(std::max(std::real(unit(j, j)), 0.0)));
        weights.push_back(lengths[j] > 0 ? 1 / lengths[j] : 0);
    }
    scale_both_sides<T>(unit, weights);
    const SVD<T> found = svd_from_gram<T>({Panel::of<T>(unit)}, unit.cols);
    Matrix<T> root = copy_of(found.v.adjoint(), Order::by_rows);
    scale_rows<T>(root, found.s);
    scale_rows(root.transposed(), lengths);
    scale_by_power_of_two<T>(root, -gram.exponent);
    return root;
}

// A lower bound on value `k` of these columns, or zero if squaring may have lost one up to there.
template <class T>
double last_sure_value(const State& state, const std::vector<Index>& columns, Index k) {
    const Matrix<T> some = select_columns(state.gram.matrix.dense<T>(), columns);
    const Matrix<T> block = select_columns<T>(some.transposed(), columns);
    const ScaledGram gram{Panel::of<T>(block.transposed()), state.gram.exponent};
    std::vector<double> lengths;
    for (const Index j : columns) lengths.push_back(state.moments.centred_norms[j]);
    if (const double last = svd_from_gram<T>(gram, k).s.back();
        last >= least_squared_value * lengths[0])
        return last;

    // Columns in different units can explain a small value.
    const SVD<T> found = lone_svd<T>(square_root<T>(gram), true);
    const std::vector<double> levels = levels_of<T>(found.v, lengths);
    const double last = found.s[k - 1];
    for (Index i = 0; i < found.rank(); ++i)
        if (std::max(found.s[i], last) < least_squared_value * levels[i]) return 0;
    return last;
}

}  // namespace

template <class T> SVD<T> svd_from_gram(const ScaledGram& gram, Index k) {
    Matrix<T> unit = copy_of(gram.matrix.dense<T>());
    double trace = 0;
    for (Index j = 0; j < unit.cols; ++j) trace += std::real(unit(j, j));
    const int exponent = -exponent_of(std::sqrt(2 * trace));
    scale_by_power_of_two<T>(unit, 2 * exponent);
    SVD<T> found = svd_from_unit_gram<T>(unit, k);
    for (double& value : found.s) value = std::ldexp(value, -exponent - gram.exponent);
    return found;
}

Panel rows_of(const State& state) {
    if (!state.has_gram()) return state.kept;
    return in_double_precision(state.type, [&](auto zero) {
        return Panel::owning(square_root<decltype(zero)>(state.gram));
    });
}

template <class T>
std::vector<double> levels_of(ConstView<T> v, const std::vector<double>& lengths) {
    const Matrix<T> weighted = copy_of(v);
    scale_rows<T>(weighted, lengths);
    std::vector<double> levels;
    for (Index i = 0; i < v.cols; ++i) levels.push_back(norm<T>(weighted.col_range(i, 1)));
    return levels;
}

// More rows or columns lower no value, so the longest few columns can vouch for all.
std::vector<double> safe_lengths(const State& state, Index k) {
    std::vector<double> lengths = state.moments.centred_norms;
    const Index nonzero = state.cols() - std::count(lengths.begin(), lengths.end(), 0.0);
    if (nonzero == 0) return lengths;
    const auto longest = slice(descending_order(lengths), 0, std::min(nonzero, 4 * k + 64));
    const double last = in_double_precision(state.type, [&](auto zero) {
        return last_sure_value<decltype(zero)>(state, longest, std::min(k + 1, nonzero));
    });
    if (last == 0) return {};
    for (double& length : lengths) length = std::max(4 * length, last / least_squared_value);
    return lengths;
}

#define RNLA_INSTANTIATE(T)                                     \
    template SVD<T> svd_from_gram<T>(const ScaledGram&, Index); \
    template std::vector<double> levels_of(ConstView<T>, const std::vector<double>&);
RNLA_INSTANTIATE(double)
RNLA_INSTANTIATE(std::complex<double>)

}  // namespace rnla::streaming
