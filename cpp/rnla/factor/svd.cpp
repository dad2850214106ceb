#include "rnla/factor/svd.hpp"

#include <optional>

#include "rnla/core/errors.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/gram_rotation.hpp"
#include "rnla/factor/greedy_pivoting.hpp"
#include "rnla/factor/jacobi_sweeps.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// The binary exponents of the largest and the least nonzero size.
struct ExponentRange {
    int high = 0, low = 0;
    bool has_zeros = false;

    explicit ExponentRange(const std::vector<double>& sizes) {
        double largest = 0, least = HUGE_VAL;
        for (const double size : sizes)
            if (size > 0) largest = std::max(largest, size), least = std::min(least, size);
            else has_zeros = true;
        if (largest > 0) high = std::ilogb(largest), low = std::ilogb(least);
    }
    int spread() const { return high - low; }
};

// Brings the largest entry to 1, unless the smallest column would then be near underflow.
template <class T> int scaling_exponent(ExponentRange range, Index entries) {
    const int for_least = std::ilogb(safe_min<T> / eps<T>) - range.low;
    const int most = std::numeric_limits<Real<T>>::max_exponent - 8 -
                     std::ilogb(double(entries)) / 2 - range.high;
    return std::clamp(for_least, -range.high, most);
}

// Overwrites `x` with L·V and returns V, where `lq` holds Lᴴ.
template <class T> Matrix<T> estimated_start(const HouseholderQR<T>& lq, View<T> x) {
    const Index n = x.cols;
    const auto load = [&] {
        lq.write_r(x.transposed());
        if constexpr (is_complex<T>) copy(x.conjugate(), x);
    };
    load();
    // The estimate knows nothing of columns under rounding level, so it leaves them alone.
    Index resolved = 0;
    while (resolved < n && std::abs(x(resolved, resolved)) > 16 * eps<T> * std::abs(x(0, 0)))
        ++resolved;
    if (resolved < tuning.jacobi_start_size) return Matrix<T>::identity(n, n);

    Matrix<T> estimate = GolubKahan<T>(x.col_range(0, resolved)).leading_columns(resolved).rows;
    load();
    multiply_in_place(x.col_range(0, resolved), estimate);
    if (resolved == n) return estimate;
    Matrix<T> v = Matrix<T>::identity(n, n);
    copy(estimate, v.block(0, 0, resolved, resolved));
    return v;
}

// Splits orthogonal columns into values and unit vectors, sorted, and completes the null ones.
template <class T> std::vector<double> extract_values(View<T> x, View<T> v) {
    const Index n = x.cols;
    std::vector<double> values(n);
    parallel_for(n, cost::move * double(x.size()),
                 [&](Index j) { values[j] = normalize(x.col_range(j, 1)); });
    const std::vector<Index> order = descending_order(values);
    std::sort(values.rbegin(), values.rend());
    if (v.rows == 0) return values;
    permute_columns(x, order);
    permute_columns(v, order);
    Index rank = n;
    while (rank > 0 && values[rank - 1] < shortest_column<T>(x.rows)) --rank;
    if (rank == n) return values;

    const Matrix<T> basis = copy_of(x.col_range(0, rank));
    HouseholderQR<T> qr(basis);
    qr.factor(rank);
    const View<T> null = x.col_range(rank, n - rank);
    fill(null, T(0));
    for (Index j = 0; j < null.cols; ++j) null(rank + j, j) = T(1);
    qr.apply(null);
    return values;
}

template <class T> void finish_by_sweeps(View<T> x, SVD<T>& result) {
    Index nonzero = x.cols;
    while (nonzero > 0 && norm(x.col_range(nonzero - 1, 1)) < shortest_column<T>(x.rows)) --nonzero;
    result.converged =
        orthogonalize_columns(x.col_range(0, nonzero), result.v.col_range(0, nonzero));
    result.s = extract_values(x, result.v);
}

// For A·2^exponent.
template <class T> SVD<T> jacobi_from_gram(ConstView<T> a, int exponent, Keep keep) {
    constexpr int harmless_exponent = 12;
    const int applied = std::abs(exponent) > harmless_exponent ? exponent : 0;
    const Matrix<T> own = applied ? copy_of(a) : Matrix<T>();
    scale_by_power_of_two(own, applied);
    auto [x, v, known] = rotate_by_gram(applied ? ConstView<T>(own) : a, keep);
    SVD<T> result{{}, std::move(v), {}};
    finish_by_sweeps(x, result);
    result.s.insert(result.s.end(), known.begin(), known.end());
    std::sort(result.s.rbegin(), result.s.rend());
    for (double& value : result.s) value = std::ldexp(value, exponent - applied);
    if (keep != Keep::vectors) return {{}, {}, std::move(result.s), result.converged};
    result.u = std::move(x);
    return result;
}

// For A·2^exponent, with at least as many rows as columns.
template <class T> SVD<T> preconditioned_jacobi(ConstView<T> a, int exponent, bool vectors) {
    const Index m = a.rows, n = a.cols;
    const std::vector<Index> row_order = descending_order(column_sizes(a.transposed()));
    Matrix<T> first_factors = copy_of(a);
    permute_rows(first_factors, row_order);
    scale_by_power_of_two(first_factors, exponent);
    HouseholderQR<T> qr(first_factors);
    const std::vector<Index> column_order = factor_greedy(qr, {n});

    const Matrix<T> second_factors(n, n);
    qr.write_r(second_factors.transposed());
    if constexpr (is_complex<T>) copy(second_factors.conjugate(), second_factors);
    if (!vectors) first_factors = {};
    HouseholderQR<T> lq(second_factors);
    lq.factor(n);

    SVD<T> result;
    result.u = Matrix<T>(vectors ? m : n, n);
    const View<T> x = result.u.row_range(0, n);
    result.v = estimated_start(lq, x);
    if (!vectors) result.v = Matrix<T>(0, n);
    finish_by_sweeps(x, result);
    if (!vectors) return {{}, {}, std::move(result.s), result.converged};

    fill(result.u.row_range(n, m - n), T(0));
    qr.apply(result.u);
    permute_rows(result.u, inverse_order(row_order));
    lq.apply(result.v);
    permute_rows(result.v, inverse_order(column_order));
    return result;
}

template <class T>
SVD<T> by_jacobi(ConstView<T> a, int exponent, ExponentRange columns, ExponentRange rows,
                 bool vectors) {
    // The Gram matrix has to resolve what such a grading does to a matrix of modest condition.
    const int most_spread = std::numeric_limits<Real<T>>::digits / 4;
    constexpr int negligible_spread = 3;
    const int spread = std::max(columns.spread(), rows.spread());
    // Pivoting keeps the zero values of empty lines exact.
    if (a.cols < tuning.jacobi_gram_size || columns.has_zeros || rows.has_zeros ||
        spread > most_spread)
        return preconditioned_jacobi(a, exponent, vectors);
    return jacobi_from_gram(a, exponent,
                            vectors                      ? Keep::vectors
                            : spread > negligible_spread ? Keep::values
                                                         : Keep::rough_values);
}

template <class T> SVD<T> svd_of_tall(ConstView<T> a, ExponentRange columns, bool vectors) {
    const int exponent = scaling_exponent<T>(columns, a.size());
    SVD<T> result;
    if (a.rows < 2 * a.cols) {
        result =
            by_jacobi(a, exponent, columns, ExponentRange(column_sizes(a.transposed())), vectors);
    } else {
        const TallQR<T> qr(a, exponent);
        const Matrix<T> r = qr.r();
        const ExponentRange own(column_sizes<T>(r));
        result = by_jacobi<T>(r, 0, own, own, vectors);
        if (vectors) {
            const Matrix<T> top = std::exchange(result.u, Matrix<T>(a.rows, a.cols));
            qr.expand(top, result.u);
        }
    }
    for (double& value : result.s) value = std::ldexp(value, -exponent);
    if (result.s[0] > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    return result;
}

}  // namespace

template <class T> SVD<T> svd(ConstView<T> a, bool vectors) {
    if (a.size() == 0) return {Matrix<T>(a.rows, 0), Matrix<T>(a.cols, 0), {}};
    require_finite(a);
    const ConstView<T> tall = a.rows < a.cols ? a.adjoint() : a;
    ExponentRange range(column_sizes(tall));
    bool flipped = a.rows < a.cols;
    // Householder QR is most at ease with scaled columns, and a square matrix has the choice.
    if (a.rows == a.cols)
        if (const ExponentRange rows(column_sizes(a.transposed())); rows.spread() > range.spread())
            range = rows, flipped = true;
    SVD<T> result = svd_of_tall(flipped ? a.adjoint() : a, range, vectors);
    if (flipped) result.transpose();
    return result;
}

template <class T> int safe_exponent(const std::vector<double>& sizes, Index entries) {
    return scaling_exponent<T>(ExponentRange(sizes), entries);
}

template <class T> SVD<T> svd_by_rotations(ConstView<T> a) {
    const int exponent = safe_exponent<T>(column_sizes(a), a.size());
    std::optional<TallQR<T>> qr;
    if (a.rows > a.cols) qr.emplace(a, exponent);
    SVD<T> result{qr ? qr->r() : copy_of(a), Matrix<T>::identity(a.cols, a.cols), {}};
    if (!qr) scale_by_power_of_two(result.u, exponent);
    result.converged = orthogonalize_columns(result.u, result.v);
    result.s = extract_values(result.u, result.v);
    for (double& value : result.s) value = std::ldexp(value, -exponent);
    if (qr) {
        const Matrix<T> top = std::exchange(result.u, Matrix<T>(a.rows, a.cols));
        qr->expand(top, result.u);
    }
    return result;
}

template <class T> void SVD<T>::truncate(Index count) {
    if (count >= rank()) return;
    s.resize(count);
    for (Matrix<T>* factor : {&u, &v})
        *factor = copy_of(factor->col_range(0, count),
                          factor->row_major() ? Order::by_rows : Order::by_columns);
}

template <class T> void SVD<T>::fix_signs() {
    const Index k = v.cols;
    std::vector<Index> pivot(k);
    std::vector<Real<T>> largest(k);
    const double work = cost::move * double(v.size());
    parallel_ranges(k, shared_piece(k, k, work), work, [&](Index first, Index count) {
        for (Index top = 0; top < v.rows; top += 64)
            for (Index j = first; j < first + count; ++j)
                for (Index i = top; i < std::min(top + 64, v.rows); ++i)
                    // The first test is the cheap one. Squares could overflow, once weights are
                    // out.
                    if (const T x = v(i, j);
                        std::abs(std::real(x)) + std::abs(std::imag(x)) > largest[j] &&
                        std::abs(x) > largest[j])
                        largest[j] = std::abs(x), pivot[j] = i;
    });
    std::vector<T> phase(k, T(1));
    for (Index j = 0; j < k; ++j) phase[j] = conj(v(pivot[j], j)) / std::abs(v(pivot[j], j));
    scale_columns(u, phase);
    scale_columns(v, phase);
    if constexpr (is_complex<T>)
        for (Index j = 0; j < k; ++j) v(pivot[j], j) = tie_proof<T>(largest[j], v.rows);
}

#define RNLA_INSTANTIATE(T)                                           \
    template struct SVD<T>;                                           \
    template SVD<T> svd_by_rotations(ConstView<T>);                   \
    template int safe_exponent<T>(const std::vector<double>&, Index); \
    template SVD<T> svd(ConstView<T>, bool);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
