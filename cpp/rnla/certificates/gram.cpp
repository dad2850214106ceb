#include "rnla/certificates/gram.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/graded.hpp"
#include "rnla/certificates/single_precision.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/gram_eigen.hpp"

namespace rnla {
namespace {

// Errors that fall at random are within the first of these times their estimate. In a table of few
// distinct entries they can all fall one way, and reach half the second. With less than that to
// spare, the vectors most at risk are measured on A itself.
constexpr double usual_margin = 3, safe_margin = 64;
constexpr Index measured_vectors = 8;
// In units of eps: the relative error of a value that no one would pay to lower.
constexpr double fine_value = 100;

struct GramErrors {
    std::vector<double> residuals, values;
};

template <class T, class Entry>
GramErrors estimated_errors(const Profile& op, ConstView<Entry> gram, ConstView<T> v,
                            const std::vector<double>& s) {
    const Rounding& rounding = op.rounding;
    const std::vector<double> lengths = uncancelled_lengths(op, gram);
    const double size = norm_of(lengths), most = square(s[0] + rounding.cancelled);
    GramErrors errors;
    for (const double level : rounding_levels<T>(v, lengths)) {
        const double unit = eps<Entry> / s[errors.values.size()];
        // Beside the errors of a matrix in double, there are those of the product that forms u.
        const double of_u = std::is_same_v<T, Entry>
                                ? 0
                                : eps<T> * s[0] * level / s[errors.values.size()] / usual_margin;
        errors.residuals.push_back(unit * std::min(size * level, most) + of_u);
        errors.values.push_back(unit * std::min(level * level, most) / 2);
    }
    return errors;
}

// An error of eps towards the vector of a far larger value is most of a residual. This takes it
// out, which is too slight a change to harm orthogonality. It says whether there are such values.
template <class T> bool purify(View<T> v, ConstView<T> image, const std::vector<double>& values) {
    constexpr double far = 64, slight = 16;
    constexpr Index most = 32;
    Index large = 0;
    while (large < most && values[large] > far * values[v.cols - 1]) ++large;
    if (large == 0) return false;
    const Matrix<T> vectors = copy_of(v.col_range(0, large)),
                    of_image = product(vectors.adjoint(), gram_residuals<T>(image, v, values)),
                    of_v(large, v.cols);
    for (Index j = 0; j < v.cols; ++j)
        for (Index i = 0; i < large; ++i) {
            const double gap = square(values[i]) - square(values[j]);
            of_v(i, j) = values[i] > 2 * values[j] ? of_image(i, j) / Real<T>(gap) : T(0);
            if (!(std::abs(of_v(i, j)) <= slight * eps<T>)) of_v(i, j) = T(0);
        }
    subtract_product(vectors, of_v, v);
    return true;
}

// Rayleigh quotients, which are free of the eigensolver's errors to first order.
template <class T> std::vector<double> values_of(ConstView<T> image, ConstView<T> v) {
    std::vector<double> values(v.cols);
    for (Index j = 0; j < v.cols; ++j) {
        double sum = 0;
        for (Index i = 0; i < v.rows; ++i) sum += std::real(conj(v(i, j)) * image(i, j));
        values[j] = std::min(std::sqrt(std::max(sum, 0.0)), j > 0 ? values[j - 1] : HUGE_VAL);
    }
    return values;
}

}  // namespace

template <class T, class Entry>
bool has_negligible_errors(const Profile& op, ConstView<Entry> gram, ConstView<T> v,
                           const std::vector<double>& values, double tol) {
    const std::vector<double> residuals = estimated_errors(op, gram, v, values).residuals;
    const Certificate ordinary({v.cols, tol}, op.rounding, Form::gram);
    for (Index i = 0; i < v.cols; ++i)
        if (!(safe_margin * residuals[i] <= ordinary.allowed_residual(values[0], values[i])))
            return false;
    return true;
}

template <class T>
std::optional<Triplets<T>> certify_on_gram(const Operator<T>& op, ConstView<T> gram,
                                           const SVD<T>& right, double tol, Scale scale) {
    const Rounding& rounding = op.profile().rounding;
    const Index k = right.v.cols;
    Matrix<T> v = copy_of(right.v), image = product(gram, v);
    if (scale == Scale::of_the_largest && purify<T>(v, image, right.s)) multiply(gram, v, image);
    const std::vector<double> s = scale == Scale::of_each_value ? right.s : values_of<T>(image, v);
    if (!(s[k - 1] > 0)) return std::nullopt;

    const Certificate ordinary({k, tol}, rounding, Form::gram);
    // For a few vectors, the product that gives better values is cheap.
    const double floor = 4 * k > gram.cols ? value_error * rounding.eps * s[0] : 0;
    const auto allowed_error = [&](double value) {
        // Values are expected to have twice the digits that tol asks of the residuals.
        return scale == Scale::of_each_value
                   ? GradedCertificate(rounding, k, tol * tol).promised_tol() / 2 * value
                   : std::max(std::max(fine_value * rounding.eps, tol * tol / 4) * value, floor);
    };
    const GramErrors errors = estimated_errors<T, T>(op.profile(), gram, v, s);
    std::vector<double> residuals = residuals_on_a<T>(gram_residuals<T>(image, v, s), s), risks(k);
    for (Index i = 0; i < k; ++i) {
        const auto risk = [&](double margin) {
            return std::max(std::hypot(residuals[i], margin * errors.residuals[i]) /
                                ordinary.allowed_residual(s[0], s[i]),
                            margin * errors.values[i] / allowed_error(s[i]));
        };
        if (!(risk(usual_margin) <= 1)) return std::nullopt;
        risks[i] = risk(safe_margin);
        residuals[i] = std::hypot(residuals[i], errors.residuals[i]);
    }

    if (std::vector<Index> riskiest = descending_order(risks); risks[riskiest[0]] > 1) {
        riskiest.resize(std::min(k, measured_vectors));
        const Matrix<T> some = select_columns<T>(v, riskiest);
        std::vector<double> values;
        for (const Index i : riskiest) values.push_back(s[i]);
        const auto [left, of_left] = op.apply_both(Action::gram, some);
        const std::vector<double> lengths = column_norms<T>(left),
                                  measured = residuals_on_a<T>(
                                      gram_residuals<T>(of_left, some, values), values);
        // They stand for the others too, and so must have room to spare.
        const double room = k > some.cols ? 0.6 : 0.9;
        for (Index j = 0; j < some.cols; ++j) {
            if (!(measured[j] <= room * ordinary.allowed_residual(s[0], values[j]) &&
                  std::abs(lengths[j] - values[j]) <= room * allowed_error(values[j])))
                return std::nullopt;
        }
    }
    return Triplets<T>{{{}, std::move(v), s}, std::move(residuals)};
}

template <class T>
std::optional<std::vector<double>> certify_deflated_gram(const DeflatedGram<T>& sum,
                                                         const SVD<T>& right) {
    const std::vector<double>& s = right.s;
    const Matrix<T> coordinates = side_by_side<T>(
        right.v.transposed(), product(sum.directions.adjoint(), right.v).transposed());
    const std::vector<double> levels = row_norms<T>(coordinates, sum.lengths);
    const double size = norm_of(sum.lengths),
                 of_rest = norm_of(slice(sum.lengths, 0, right.v.rows));
    // Errors that all fall one way must not hide a value.
    if (!(safe_margin / 4 * sum.rest <= promised_floor / 2 * s[0] * s.back())) return std::nullopt;
    std::vector<double> residuals;
    for (std::size_t i = 0; i < s.size(); ++i) {
        const double level = levels[i] / s[i];
        // A residual along the dominant vectors stands for an error that is less than rounding's.
        if (!(level <= most_deflated_level && safe_margin * level * size <= promised_floor * s[0] &&
              level * of_rest <= resolved_eps * s[i]))
            return std::nullopt;
        residuals.push_back(eps<T> * level * size);
    }
    return residuals;
}

template <class T>
bool are_zero_columns(const NormalizedOperator<T>& op, const std::vector<Index>& columns,
                      Random& random) {
    const Matrix<T> weights = Matrix<T>::zeros(op.cols(), 1);
    for (const Index j : columns) random.fill_gaussian(weights.row_range(j, 1));
    // The operator scales them back, and so nothing underflows.
    scale_by_power_of_two(weights, std::max(0, -op.exponent()));
    return column_sizes<T>(op.apply(Action::forward, weights))[0] == 0;
}

template <class T>
void append_zero_columns(Triplets<T>& triplets, const std::vector<Index>& columns, Index k) {
    Matrix<T>& v = triplets.factors.v;
    const Index found = v.cols;
    v = side_by_side<T>(v, Matrix<T>::zeros(v.rows, k - found));
    for (const Index row : columns) fill(v.row_range(row, 1), T(0));
    for (Index j = found; j < k; ++j) v(columns[j - found], j) = T(1);
    triplets.factors.s.resize(k), triplets.residuals.resize(k);
}

#define RNLA_INSTANTIATE(T)                                                                 \
    template bool has_negligible_errors(const Profile&, ConstView<T>, ConstView<T>,         \
                                        const std::vector<double>&, double);                \
    template std::optional<Triplets<T>> certify_on_gram(const Operator<T>&, ConstView<T>,   \
                                                        const SVD<T>&, double, Scale);      \
    template bool are_zero_columns(const NormalizedOperator<T>&, const std::vector<Index>&, \
                                   Random&);                                                \
    template void append_zero_columns(Triplets<T>&, const std::vector<Index>&, Index);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)
template std::optional<std::vector<double>> certify_deflated_gram(const DeflatedGram<float>&,
                                                                  const SVD<float>&);
template std::optional<std::vector<double>> certify_deflated_gram(
    const DeflatedGram<std::complex<float>>&, const SVD<std::complex<float>>&);
template bool has_negligible_errors(const Profile&, ConstView<double>, ConstView<float>,
                                    const std::vector<double>&, double);
template bool has_negligible_errors(const Profile&, ConstView<std::complex<double>>,
                                    ConstView<std::complex<float>>, const std::vector<double>&,
                                    double);

}  // namespace rnla
