#include "rnla/subspace/ritz.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T> SVD<T> ritz_triplets(const Operator<T>& op, Matrix<T> v, Matrix<T>* rotation) {
    SVD<T> factors = svd_of_block(op.apply(Action::forward, v));
    Matrix<T> coordinates = std::move(factors.v);
    factors.v = product(v, coordinates);
    if (rotation) *rotation = std::move(coordinates);
    return factors;
}

template <class T> Triplets<T> measured_triplets(const Operator<T>& op, ConstView<T> v) {
    auto [left, image] = op.apply_both(Action::gram, v);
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
    const Matrix<T> columns = copy_of(a);
    std::vector<double> norms(a.cols);
    for (Index j = 0; j < a.cols; ++j) norms[j] = norm(columns.col_range(j, 1));
    return norms;
}

template <class T>
std::vector<double> measure_residuals(const SVD<T>& factors, ConstView<T> adjoint_image) {
    const Matrix<T> difference = copy_of(factors.v);
    scale_columns(difference, std::vector<T>(factors.s.begin(), factors.s.end()));
    subtract(difference, adjoint_image, difference);
    return column_norms(difference);
}

template <class T>
std::optional<double> distance_to(const Operator<T>& op, const SVD<T>& factors, Index count) {
    const Matrix<T> scaled = copy_of(factors.v.col_range(0, count));
    scale_columns(scaled, std::vector<T>(factors.s.begin(), factors.s.end()));
    return op.distance(factors.u.col_range(0, count), scaled.adjoint());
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

bool may_hide_copies(const RitzValues& ritz, Index count, Index width, double margin,
                     double noise) {
    return count > 0 &&
           may_hide_copies_above(ritz, count - 1, width, ritz.values[count - 1] + margin, noise);
}

bool may_hide_copies_above(const RitzValues& ritz, Index count, Index width, double level,
                           double noise) {
    constexpr double widest_cluster = 0.04;
    for (Index first = 0; first + width <= count; ++first) {
        if (ritz.values[first] <= level) break;
        // Mixtures of unresolved values have residuals of about a third of their spread.
        const auto residuals = ritz.residuals.begin() + first;
        const double blur = 4 * *std::max_element(residuals, residuals + width);
        const double resolution =
            std::min(blur, widest_cluster * std::abs(ritz.values[first])) + noise;
        if (ritz.values[first] - ritz.values[first + width - 1] <= resolution) return true;
    }
    return false;
}

#define RNLA_INSTANTIATE(T)                                                               \
    template SVD<T> ritz_triplets(const Operator<T>&, Matrix<T>, Matrix<T>*);             \
    template std::optional<double> distance_to(const Operator<T>&, const SVD<T>&, Index); \
    template Triplets<T> measured_triplets(const Operator<T>&, ConstView<T>);             \
    template Triplets<T> with_residuals(SVD<T>, ConstView<T>, ConstView<T>, View<T>,      \
                                        const std::vector<double>&);                      \
    template std::vector<double> column_norms(ConstView<T>);                              \
    template std::vector<double> measure_residuals(const SVD<T>&, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
