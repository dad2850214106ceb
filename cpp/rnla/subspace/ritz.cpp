#include "rnla/subspace/ritz.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Those of the columns of a matrix that write(first row, band) makes in cache.
template <class T, class Write>
std::vector<double> norms_by_bands(Index rows, Index cols, const Write& write) {
    constexpr Index height = 504;  // a power of two would put a row in one cache set
    const Matrix<double> of_bands(ceil_div(rows, height), cols);
    parallel_ranges(rows, height, cost::move * double(rows * cols), [&](Index first, Index count) {
        const Matrix<T> band(count, cols);
        write(first, band);
        for (Index j = 0; j < cols; ++j) of_bands(first / height, j) = norm(band.col_range(j, 1));
    });
    std::vector<double> norms(cols);
    for (Index j = 0; j < cols; ++j) norms[j] = norm(of_bands.col_range(j, 1));
    return norms;
}

}  // namespace

template <class T> SVD<T> ritz_triplets(const Operator<T>& op, Matrix<T> v, Matrix<T>* rotation) {
    SVD<T> factors = svd_of_block(op.apply(Action::forward, v));
    Matrix<T> coordinates = std::move(factors.v);
    factors.v = product(v, coordinates);
    if (rotation) *rotation = std::move(coordinates);
    return factors;
}

template <class T> Triplets<T> measured_triplets(const Operator<T>& op, ConstView<T> v) {
    auto [left, image] = op.apply_halves(Action::gram, v);
    SVD<T> factors = svd_of_block(std::move(left));
    const Matrix<T> rotation = std::move(factors.v);
    const std::vector<double> levels =
        rounding_levels<T>(rotation, row_norms<T>(rotation, factors.s));
    return with_residuals<T>(std::move(factors), v, image, rotation, levels);
}

template <class T>
Triplets<T> with_residuals(SVD<T> factors, ConstView<T> v, ConstView<T> image, View<T> rotation,
                           const std::vector<double>& levels) {
    constexpr double most_cancellation = 8;
    factors.v = product(v, rotation);
    if (!image.data) return {std::move(factors), {}};
    Weights inverses;
    for (Index j = 0; j < factors.rank(); ++j) {
        if (!(factors.s[j] > safe_min<T> && levels[j] <= most_cancellation * factors.s[j]))
            return {std::move(factors), {}};
        inverses.push_back(1 / factors.s[j]);
    }
    scale_rows(rotation.transposed(), inverses);
    std::vector<double> residuals = measure_residuals<T>(factors, product(image, rotation));
    return {std::move(factors), std::move(residuals)};
}

template <class T> std::vector<double> column_norms(ConstView<T> a) {
    return norms_by_bands<T>(a.rows, a.cols, [&](Index first, View<T> band) {
        copy(a.row_range(first, band.rows), band);
    });
}

template <class T> Matrix<T> unit_columns(ConstView<T> a) {
    const Matrix<T> columns = copy_of(a);
    for (Index j = 0; j < a.cols; ++j) normalize(columns.col_range(j, 1));
    return copy_of<T>(columns, Order::by_rows);
}

template <class T>
std::vector<double> measure_residuals(const SVD<T>& factors, ConstView<T> adjoint_image) {
    const std::vector<T> values(factors.s.begin(), factors.s.end());
    return norms_by_bands<T>(factors.v.rows, factors.v.cols, [&](Index first, View<T> band) {
        copy(factors.v.row_range(first, band.rows), band);
        scale_columns(band, values);
        subtract(band, adjoint_image.row_range(first, band.rows), band);
    });
}

std::optional<double> error_from_values(const std::vector<double>& values,
                                        std::optional<double> norm) {
    if (!norm) return std::nullopt;
    if (*norm == 0) return 0.0;
    double kept = 0;
    for (auto value = values.rbegin(); value != values.rend(); ++value)
        kept += square(*value / *norm);
    return std::sqrt(std::max(0.0, 1 - kept));
}

std::vector<Index> most_wanted(const std::vector<double>& values, Index count, Ends ends) {
    std::vector<Index> found;
    for (Index top = 0, bottom = Index(values.size()) - 1; Index(found.size()) < count;)
        found.push_back(ends == Ends::top || values[top] + values[bottom] >= 0 ? top++ : bottom--);
    return found;
}

std::vector<Index> wanted_in_place(const std::vector<double>& values, Index count, Ends ends) {
    std::vector<Index> wanted = most_wanted(values, count, ends);
    std::sort(wanted.begin(), wanted.end());
    return wanted;
}

RitzValues picked(const RitzValues& ritz, const std::vector<Index>& which) {
    RitzValues result;
    for (const Index i : which)
        result.values.push_back(ritz.values[i]), result.residuals.push_back(ritz.residuals[i]);
    return result;
}

void divide_by_values(std::vector<double>& residuals, const std::vector<double>& values,
                      double precision) {
    for (std::size_t i = 0; i < residuals.size(); ++i)
        if (residuals[i] > 0)
            residuals[i] /= std::max({values[i], std::sqrt(precision) * values[0], 1e-300});
}

void take_roots(RitzValues& ritz, double precision) {
    for (double& value : ritz.values) value = std::sqrt(std::max(value, 0.0));
    divide_by_values(ritz.residuals, ritz.values, precision);
}

#define RNLA_INSTANTIATE(T)                                                          \
    template SVD<T> ritz_triplets(const Operator<T>&, Matrix<T>, Matrix<T>*);        \
    template Triplets<T> measured_triplets(const Operator<T>&, ConstView<T>);        \
    template Triplets<T> with_residuals(SVD<T>, ConstView<T>, ConstView<T>, View<T>, \
                                        const std::vector<double>&);                 \
    template Matrix<T> unit_columns(ConstView<T>);                                   \
    template std::vector<double> column_norms(ConstView<T>);                         \
    template std::vector<double> measure_residuals(const SVD<T>&, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
