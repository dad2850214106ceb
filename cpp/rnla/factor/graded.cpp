#include "rnla/factor/graded.hpp"

#include "rnla/core/interrupt.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/gram_rotation.hpp"
#include "rnla/factor/greedy_pivoting.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The left vectors of svd() are accurate, and one product with them brings the tiny entries of V.
template <class T> SVD<T> graded_svd_of_factor(ConstView<T> r, Index count) {
    SVD<T> first = svd(r);
    first.truncate(count);
    // With values this close, no entry of V is tiny enough to matter.
    if (first.s[0] <= 16 * first.s[count - 1]) return first;
    const Matrix<T> basis = graded_basis<T>(product(r.adjoint(), first.u));
    SVD<T> factors = svd_by_rotations<T>(product(r, basis));
    factors.v = product(basis, factors.v);
    factors.converged &= first.converged;
    return factors;
}

template <class T>
Index first_loud_noise(const SVD<T>& factors, const std::vector<double>& lengths) {
    const double shortest = least_positive(lengths);
    const std::vector<double> levels = rounding_levels(factors.v, lengths);
    Index i = 0;
    while (i < factors.rank() &&
           !is_rounding_noise(0.1 * std::max(factors.s[i], shortest), levels[i], eps<T>))
        ++i;
    return i;
}

// Of A·2^exponent, with its rows sorted and its columns pivoted.
template <class T> struct SortedQR {
    Matrix<T> storage;
    HouseholderQR<T> qr{storage};
    std::vector<Index> rows, columns;
    int exponent;

    explicit SortedQR(ConstView<T> a) : storage(copy_of(a)) {
        const std::vector<double> sizes = column_sizes(a.transposed());
        rows = descending_order(sizes), exponent = safe_exponent<T>(sizes, a.size());
        permute_rows(storage, rows);
        scale_by_power_of_two(storage, exponent);
        columns = factor_greedy(qr, {a.cols});
    }
};

template <class T> struct PivotedCholesky {
    Matrix<T> lower;             // L·Lᴴ = gram, with the rows left in their places
    std::vector<double> pivots;  // what was left of each diagonal entry, or zero if that was noise
    std::vector<double> errors;  // its rounding errors, with those that elimination passed on
};

// It stops once all that is left is rounding beside pivot number `count`, or after `most` steps.
template <class T>
std::optional<PivotedCholesky<T>> pivoted_cholesky(ConstView<T> gram, Index count, Index most) {
    const Index n = gram.cols;
    Matrix<T> lower = Matrix<T>::zeros(n, most);
    std::vector<double> left(n), pivots(n), errors(n);
    for (Index j = 0; j < n; ++j) left[j] = std::real(gram(j, j)), errors[j] = eps<T> * left[j];
    std::vector<T> weights(n);
    Index step = 0;
    for (double negligible = 0; step < n; ++step) {
        poll_interrupt();
        for (Index j = 0; j < n; ++j)
            if (left[j] <= 8 * errors[j]) left[j] = 0;
        const Index p = std::max_element(left.begin(), left.end()) - left.begin();
        if (!(left[p] > std::max<double>(safe_min<T>, negligible))) break;
        if (step == most) return std::nullopt;
        if (step + 1 == count) negligible = eps<T> * left[p] / double(n);
        T* column = lower.address(0, step);
        for (Index i = 0; i < step; ++i) weights[i] = -conj(lower(p, i));
        for (Index j = 0; j < n; ++j) column[j] = gram(j, p);
        kernels<T>().combine(lower.col_range(0, step), weights.data(), column);
        column[p] = Real<T>(left[p]);
        const auto factor = Real<T>(1 / std::sqrt(left[p]));
        for (Index j = 0; j < n; ++j) {
            column[j] = pivots[j] > 0 ? T(0) : column[j] * factor;
            if (j == p) continue;
            left[j] -= abs2(column[j]);
            errors[j] += errors[p] / left[p] * abs2(column[j]);
        }
        pivots[p] = abs2(column[p]), left[p] = 0;
    }
    return PivotedCholesky<T>{copy_of(lower.col_range(0, step)), std::move(pivots),
                              std::move(errors)};
}

// All that have a value, if squaring has lost none. Jacobi then has little left to do.
template <class T>
std::optional<Matrix<T>> complete_eigenvectors(ConstView<T> gram, const std::vector<double>& pivots,
                                               ConstView<T> known) {
    std::vector<Index> columns;
    double stray = 0;  // what the known vectors would lose with the rows of zero columns
    for (Index j = 0; j < gram.cols; ++j)
        if (pivots[j] > 0) columns.push_back(j);
        else if (gram(j, j) != T(0)) return std::nullopt;
        else stray += sum_squares(known.row_range(j, 1));
    const Index count = Index(columns.size());
    const double least = 1000 * eps<T> * *std::max_element(pivots.begin(), pivots.end());
    if (least_positive(pivots) < least * double(count)) return std::nullopt;
    const auto adjoint_of_rows = [&](ConstView<T> a) {
        return select_columns<T>(a.adjoint(), columns);
    };
    const Matrix<T> found =
        known.cols == count && stray <= eps<T>
            ? copy_of(adjoint_of_rows(known).adjoint())
            : HermitianEigen<T>(adjoint_of_rows(select_columns(gram, columns)), count)
                  .leading_vectors(count);
    Matrix<T> vectors = Matrix<T>::zeros(gram.rows, count);
    for (Index i = 0; i < count; ++i) copy(found.row_range(i, 1), vectors.row_range(columns[i], 1));
    return vectors;
}

}  // namespace

template <class T>
std::vector<double> row_norms(ConstView<T> a, const std::vector<double>& weights) {
    std::vector<double> norms(a.rows);
    parallel_ranges(a.rows, 256, cost::move * double(a.size()), [&](Index first, Index count) {
        std::vector<double> row(a.cols * parts<T>);
        for (Index i = first; i < first + count; ++i) {
            for (Index j = 0; j < a.cols; ++j)
                for (Index part = 0; part < parts<T>; ++part)
                    row[j * parts<T> + part] =
                        as_reals(a.address(i, j))[part] * (weights.empty() ? 1 : weights[j]);
            norms[i] = norm(column_view(row.data(), Index(row.size())));
        }
    });
    return norms;
}

template <class T> bool has_loud_noise(const SVD<T>& factors, const std::vector<double>& lengths) {
    return first_loud_noise(factors, lengths) < factors.rank();
}

template <class T> Matrix<T> graded_basis(ConstView<T> block) {
    const SortedQR<T> sorted(block);
    Matrix<T> basis(block.rows, block.cols);
    sorted.qr.write_q(basis);
    permute_rows(basis, inverse_order(sorted.rows));
    return basis;
}

template <class T> void project_out_deeply(ConstView<T> basis, View<T> block, double shrink) {
    if (basis.cols == 0) return;
    constexpr double gain = 16 * eps<T>;
    shrink = std::max(shrink, double(std::numeric_limits<Real<T>>::min()));
    for (double left = 1; left >= shrink * gain; left *= gain) project_out(basis, block);
}

template <class T> GradedSVD<T> graded_svd(ConstView<T> a, Index count) {
    const int exponent = safe_exponent<T>(column_sizes(a), a.size());
    const TallQR<T> qr(a, exponent);
    const Matrix<T> r = qr.r();
    SVD<T> factors = graded_svd_of_factor<T>(r, count);
    const bool noisy = has_loud_noise(factors, row_norms<T>(r.transposed()));
    const Matrix<T> top = std::exchange(factors.u, Matrix<T>(a.rows, count));
    qr.expand(top, factors.u);
    for (double& value : factors.s) value = std::ldexp(value, -exponent);
    return {std::move(factors), noisy};
}

// The adjoint of R has the grading in its columns, and Q keeps the tiny entries of its right
// vectors.
template <class T> GradedSVD<T> graded_svd_of_adjoint(ConstView<T> a, Index count) {
    const SortedQR<T> sorted(a);
    const Matrix<T> r(a.cols, a.cols);
    sorted.qr.write_r(r);
    // Any rotation from the right is harmless to graded rows, so a rough one will do for a start.
    Matrix<T> image = rotate_by_gram<T>(normalized_copy<T>(r), Keep::values).x;
    const Matrix<T> basis = graded_basis<T>(std::exchange(image, {}));
    SVD<T> factors = svd_by_rotations<T>(product(r.adjoint(), basis));
    factors.truncate(count);
    factors.v = product(basis, factors.v);
    const Matrix<T> top = std::exchange(factors.v, Matrix<T>(a.rows, count));
    sorted.qr.expand(top, factors.v);
    permute_rows(factors.v, inverse_order(sorted.rows));
    permute_rows(factors.u, inverse_order(sorted.columns));
    for (double& value : factors.s) value = std::ldexp(value, -sorted.exponent);

    // Dependent rows of the adjoint, as centring makes, leave noise too. But that displaces
    // nothing, since no column has a part along its left vectors.
    const std::vector<double> lengths = row_norms(a);
    const Index loud = first_loud_noise(factors, lengths);
    const std::vector<double> along =
        row_norms<T>(product(a, factors.u.col_range(loud, count - loud)));
    const bool noisy =
        !std::equal(along.begin(), along.end(), lengths.begin(),
                    [](double part, double length) { return part <= std::sqrt(eps<T>) * length; });
    return {std::move(factors), noisy};
}

template <class T>
std::optional<SVD<T>> graded_svd_from_gram(ConstView<T> gram, ConstView<T> leading, Index most) {
    const Index count = leading.cols;
    const auto cholesky = pivoted_cholesky(gram, count, most);
    if (!cholesky) return std::nullopt;
    const auto& [lower, pivots, errors] = *cholesky;
    const double kth = pivots[descending_order(pivots)[count - 1]];
    if (!(kth > safe_min<T> / eps<T>)) return std::nullopt;
    // The errors in each column's squares must be small beside its own part, or the last value's.
    for (Index j = 0; j < gram.cols; ++j)
        if (errors[j] > 1e-3 * std::max(pivots[j], kth)) return std::nullopt;
    const auto start = complete_eigenvectors(gram, pivots, leading);
    SVD<T> factors = start ? svd_by_rotations<T>(product(lower.adjoint(), *start))
                           : graded_svd_of_factor<T>(copy_of(lower.adjoint()), count);
    factors.truncate(count);
    if (start) factors.v = product(*start, factors.v);
    factors.u = {};
    return factors;
}

template <class T> Index rank_from_gram(ConstView<T> gram) {
    const std::vector<double> pivots = pivoted_cholesky(gram, gram.cols, gram.cols)->pivots;
    return std::count_if(pivots.begin(), pivots.end(), [](double pivot) { return pivot > 0; });
}

#define RNLA_INSTANTIATE(T)                                                           \
    template std::vector<double> row_norms(ConstView<T>, const std::vector<double>&); \
    template bool has_loud_noise(const SVD<T>&, const std::vector<double>&);          \
    template Index rank_from_gram(ConstView<T>);                                      \
    template Matrix<T> graded_basis(ConstView<T>);                                    \
    template void project_out_deeply(ConstView<T>, View<T>, double);                  \
    template GradedSVD<T> graded_svd(ConstView<T>, Index);                            \
    template GradedSVD<T> graded_svd_of_adjoint(ConstView<T>, Index);                 \
    template std::optional<SVD<T>> graded_svd_from_gram(ConstView<T>, ConstView<T>, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
