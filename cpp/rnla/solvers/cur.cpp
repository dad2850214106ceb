#include "rnla/solvers/cur.hpp"

#include "rnla/factor/interpolative.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/truncated.hpp"

namespace rnla {

// The truncated SVD that a CUR decomposition chooses from. Tuned on bench/jobs.py.
namespace cost::cur {
constexpr Index rank(Index k) { return 2 * k + 4; }
constexpr double tol = 0.02;
}  // namespace cost::cur

namespace {

template <class T>
std::vector<Index> leading_indices(View<T> vectors, const Weights& values, Index k,
                                   Random& random) {
    scale_rows(vectors.transposed(), values);
    return interpolate_columns<T>(vectors.adjoint(), {k}, random).columns;
}

// The chosen columns of A or of Aᴴ, as factors·diag(lengths). The factors are the SVD of columns of
// unit length, since rounding errors are relative to each.
template <class T> struct ChosenColumns {
    SVD<T> factors;
    Weights inverse_lengths;

    ChosenColumns(const Operator<T>& op, Action action, const std::vector<Index>& chosen) {
        const Index k = Index(chosen.size());
        const Matrix<T> axes =
            Matrix<T>::zeros(action == Action::forward ? op.cols() : op.rows(), k, Order::by_rows);
        for (Index j = 0; j < k; ++j) axes(chosen[j], j) = T(1);
        const Matrix<T> vectors = copy_of<T>(op.apply(action, axes));
        for (Index j = 0; j < k; ++j) {
            const double length = normalize(vectors.col_range(j, 1));
            inverse_lengths.push_back(length > std::sqrt(safe_min<T>) ? 1 / length : 0);
            if (inverse_lengths[j] == 0) fill(vectors.col_range(j, 1), T(0));
        }
        factors = svd<T>(vectors);
        scale_rows(factors.v, inverse_lengths);
    }

    // Value j over the first, or zero if it is noise.
    double fraction(Index j) const {
        return factors.s[j] > 8 * eps<T> * factors.s[0] ? factors.s[j] / factors.s[0] : 0;
    }
};

}  // namespace

template <class T> Skeleton<T> cur(const Operator<T>& given, Index k, Random& random) {
    const NormalizedOperator<T> op(given, Orientation::as_given);
    const TruncatedOptions options{std::min(cost::cur::rank(k), op.profile().short_side()),
                                   cost::cur::tol};
    const SVD<T> leading = truncated_svd(given, options, random).factors;
    Weights values = leading.s;
    for (double& value : values) value = std::ldexp(value, op.exponent());
    Skeleton<T> result{leading_indices<T>(leading.v, values, k, random),
                       leading_indices<T>(leading.u, values, k, random),
                       {}};

    const ChosenColumns<T> columns(op, Action::forward, result.columns),
        rows(op, Action::adjoint, result.rows);
    const Matrix<T> middle =
        product(columns.factors.u.adjoint(), op.apply(Action::forward, rows.factors.u));
    for (Index j = 0; j < k; ++j)
        for (Index i = 0; i < k; ++i)
            middle(i, j) = columns.fraction(i) * rows.fraction(j) > eps<T> / 4
                               ? middle(i, j) / Real<T>(columns.factors.s[i] * rows.factors.s[j])
                               : T(0);
    result.core =
        product(product(columns.factors.v, middle), rows.factors.v.adjoint(), Order::by_rows);
    scale_by_power_of_two(result.core, op.exponent());
    if (!all_finite<T>(result.core))
        throw std::invalid_argument(
            "the core overflows its floating-point type; scale A up, or lower k");
    return result;
}

#define RNLA_INSTANTIATE(T) template Skeleton<T> cur(const Operator<T>&, Index, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
