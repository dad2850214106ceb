#include "rnla/operators/sample.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/dense_gram.hpp"

namespace rnla {

// Tuned: sweep.
namespace cost::sample {
constexpr Index least_rows = 24, most_rows = 96;
constexpr double graded_ratio = 64;
constexpr Index most_sparse_columns = 16384;  // that are worth sorting
}  // namespace cost::sample

template <class T> Sample sample_rows(const Panel& a, const Standardization& asked, double budget) {
    using namespace cost::sample;
    const bool tall = a.rows >= a.cols;
    const Index n = std::min(a.rows, a.cols);
    const auto cost_of = [&](double rows) {
        return rows * double(n) * (rows + 20 * cost::move) + hermitian_eigen_cost(rows, 0);
    };
    Index count = most_rows;
    while (count > n || cost_of(double(count)) > budget)
        if ((count /= 2) < least_rows) return {};

    const Index step = spacing(std::max(a.rows, a.cols), count);
    Panel spaced = a;
    (tall ? spaced.rows : spaced.cols) = count,
                          (tall ? spaced.row_stride : spaced.col_stride) *= step;
    const Matrix<T> some = spaced.to_matrix<T>(tall ? Order::by_rows : Order::by_columns);
    if (asked.center) subtract<T>(some, repeated<T>(rough_means<T>(some), some.rows), some);
    if (asked.divisors && all_finite<T>(some)) {
        const std::vector<double>& given = *asked.divisors;
        Weights weights = column_moments<T>(some).lengths_about({});
        for (Index j = 0; j < some.cols; ++j) {
            const double divisor = given.empty() ? weights[j] : given[tall ? j : j * step];
            weights[j] = divisor > 0 ? 1 / divisor : 0;
        }
        scale_rows(some.transposed(), weights);
    }
    if (!squares_in_range<T>(sum_squares<T>(some), some.size())) return {};
    normalize<T>(some);

    std::vector<double> lengths = column_sizes<T>(some);
    const auto middle = lengths.begin() + lengths.size() / 2;
    std::nth_element(lengths.begin(), middle, lengths.end());
    Sample sample{
        HermitianEigen<T>(dense_gram<T>(tall ? some.transposed() : View<T>(some)).gram, 0).values(),
        *std::max_element(middle, lengths.end()) > graded_ratio * *middle};
    if (asked.center && tall) sample.squares.pop_back();  // centring has made it zero
    return sample;
}

Sample sample_lengths(const Panel& a, const Weights& weights, double norm) {
    const Index n = std::min(a.rows, a.cols), wanted = cost::sample::least_rows;
    if (!std::isnormal(norm) || n > cost::sample::most_sparse_columns) return {};
    const bool by_rows = a.is_by_rows(), whole_lines = by_rows != (a.rows >= a.cols);
    std::vector<double> squares(n);
    with_entry_type(a.type, [&](auto zero) {
        using T = decltype(zero);
        const SparseRows<T> lines = a.lines<T>();
        lines.with_structure([&](auto offsets, auto indices) {
            const Index step = whole_lines ? 1 : entry_count(lines) / (wanted * n) | 1;
            for (Index i = 0; i < lines.rows; i += step) {
                const Index skip = whole_lines ? (offsets[i + 1] - offsets[i]) / wanted + 1 : 1;
                for (Index p = offsets[i]; p < offsets[i + 1]; p += skip) {
                    const Index j = indices[p];
                    const double weight = weights.empty() ? 1 : weights[by_rows ? j : i];
                    squares[whole_lines ? i : j] +=
                        double(skip) * abs2(Double<T>(lines.values[p]) * weight / norm);
                }
            }
        });
    });
    std::sort(squares.rbegin(), squares.rend());
    // The sample may have missed a column.
    std::replace(squares.begin(), squares.end(), 0.0,
                 std::min(squares[0], least_positive(squares)));
    return {std::move(squares), false, true};
}

#define RNLA_INSTANTIATE(T) \
    template Sample sample_rows<T>(const Panel&, const Standardization&, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
