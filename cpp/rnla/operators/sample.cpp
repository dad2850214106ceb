#include "rnla/operators/sample.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/dense_gram.hpp"

namespace rnla {

template <class T>
std::vector<double> sample_rows(const Panel& a, const Standardization& asked, double budget) {
    constexpr Index least_rows = 24, most_rows = 96;
    const bool tall = a.rows >= a.cols;
    const Index n = std::min(a.rows, a.cols);
    const auto cost_of = [&](double rows) {
        return rows * double(n) * (rows + 20 * cost::move) + hermitian_eigen_cost(rows, 0);
    };
    Index count = most_rows;
    while (count > n || cost_of(double(count)) > budget)
        if ((count /= 2) < least_rows) return {};

    const StoredView lines = tall ? StoredView(a) : a.transposed(),
                     spaced = lines.spaced_rows(count);
    const Index step = lines.spacing(count);
    const Matrix<T> some = Panel{tall ? spaced : spaced.transposed()}.to_matrix<T>(
        tall ? Order::by_rows : Order::by_columns);
    if (asked.center || asked.fill) {
        const Matrix<T> means =
            rough_means(Converted<T>::of(some), some.rows, {{}, bool(asked.fill)});
        Converted<T>{StoredView::of<T>(some), asked.center ? means.data : nullptr,
                     asked.fill ? means.data : nullptr}
            .write(some);
    }
    if (asked.divisors && all_finite<T>(some)) {
        const std::vector<double>& given = *asked.divisors;
        Weights weights = Moments::of(Panel::of<T>(some)).lengths_about({});
        for (Index j = 0; j < some.cols; ++j) {
            const double divisor = given.empty() ? weights[j] : given[tall ? j : j * step];
            weights[j] = divisor > 0 ? 1 / divisor : 0;
        }
        scale_rows(some.transposed(), weights);
    }
    // The weights of the long side would only make the sample smaller.
    if (tall) scale_rows(some.transposed(), asked.column_weights);
    else scale_rows<T>(some, asked.row_weights);
    if (!squares_in_range<T>(sum_squares<T>(some), some.size())) return {};
    normalize<T>(some);

    // Graded columns would pass for steep values, although the Gram matrix keeps their digits.
    constexpr double graded_ratio = 64;
    std::vector<double> lengths = column_sizes<T>(some);
    const auto middle = lengths.begin() + lengths.size() / 2;
    std::nth_element(lengths.begin(), middle, lengths.end());
    if (*std::max_element(middle, lengths.end()) > graded_ratio * *middle) return {};

    std::vector<double> squares =
        HermitianEigen<T>(
            dense_gram(Converted<T>::of(tall ? some.transposed() : View<T>(some))).gram, 0)
            .values();
    if (asked.center && tall) squares.pop_back();  // centring has made it zero
    return squares;
}

#define RNLA_INSTANTIATE(T) \
    template std::vector<double> sample_rows<T>(const Panel&, const Standardization&, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
