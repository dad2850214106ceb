#include "rnla/operators/dense_source.hpp"

#include <atomic>

#include "rnla/core/parallel.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/gram.hpp"

namespace rnla {
namespace {

template <class T> ConstView<T> repeated(ConstView<T> row, Index times) {
    return {row.data, times, row.cols, 0, 1};
}

template <class T>
Glimpse glimpse_of(ConstView<T> a, bool center, const ColumnScale& scale, Index size) {
    const bool tall = a.rows >= a.cols;
    const Matrix<T> lines = copy_of(spaced_rows(tall ? a : a.transposed(), size), Order::by_rows);
    const View<T> sample = tall ? View<T>(lines) : lines.transposed();
    if (center) subtract<T>(sample, repeated<T>(rough_means<T>(sample), sample.rows), sample);
    if (scale && all_finite(lines)) {
        std::vector<double> divisors = *scale;
        if (divisors.empty()) divisors = column_moments<T>(sample).lengths_about({});
        const Index step = scale->empty() || tall ? 1 : spacing(a.cols, size);
        for (Index j = 0; j < sample.cols; ++j)
            divisors[j] = divisors[j * step] > 0 ? 1 / divisors[j * step] : 0;
        scale_rows(sample.transposed(), divisors);
    }
    if (!squares_in_range<T>(sum_squares(lines), lines.size())) return {};
    normalize(lines);

    std::vector<double> lengths = column_sizes<T>(sample);
    const auto middle = lengths.begin() + lengths.size() / 2;
    std::nth_element(lengths.begin(), middle, lengths.end());
    Glimpse glimpse{
        HermitianEigen<T>(dense_gram(lines.transposed()).gram, 0).values(),
        *std::max_element(middle, lengths.end()) > cost::glimpse::graded_ratio * *middle};
    if (center && tall) glimpse.squares.pop_back();  // centring has made it zero
    return glimpse;
}

// The Gram matrix of A - 1·mean, from that of A - 1·shift. Sets `shift` to the mean, and says
// whether that cost any column more than a bit.
template <class T> bool move_to_means(const GramAndSums<T>& found, Index rows, View<T> shift) {
    const Index n = shift.cols;
    // With s for the sums and d for the step, G + (m·d - s)ᴴ·d - dᴴ·s.
    const Matrix<T> left(2, n), right(2, n);
    std::vector<double> before(n);
    for (Index j = 0; j < n; ++j) {
        const T sum = found.sums(0, j), mean = shift(0, j) + sum / Real<T>(rows),
                step = mean - std::exchange(shift(0, j), mean);
        left(0, j) = sum - Real<T>(rows) * step, right(0, j) = step;
        left(1, j) = step, right(1, j) = sum;
        before[j] = std::real(found.gram(j, j));
    }
    subtract_product(left.adjoint(), right, found.gram);
    mirror_upper(found.gram);
    bool cancelled = false;
    for (Index j = 0; j < n; ++j) {
        found.gram(j, j) = std::real(found.gram(j, j));
        cancelled |= std::real(found.gram(j, j)) < before[j] / 2;
    }
    return cancelled;
}

// The lengths of the columns of A - 1·mean, unless some are too short for their squares.
template <class T>
std::optional<std::vector<double>> lengths_from_gram(ConstView<T> a, ConstView<T> mean,
                                                     ConstView<T> gram) {
    std::vector<double> lengths(a.cols);
    std::vector<Index> flat;
    for (Index j = 0; j < a.cols; ++j)
        if (const double squares = std::real(gram(j, j));
            squares_in_range<T>(eps<T> * squares, a.rows))
            lengths[j] = std::sqrt(squares);
        else flat.push_back(j);
    std::atomic<bool> varies{false};
    parallel_ranges(a.rows, a.row_major() ? 16 : 4096,
                    cost::move * double(a.rows) * double(flat.size()),
                    [&](Index first, Index count) {
                        for (const Index j : flat)
                            for (Index i = first; i < first + count; ++i)
                                if (a(i, j) != (mean.data ? mean(0, j) : T(0))) varies = true;
                    });
    return varies ? std::nullopt : std::optional(std::move(lengths));
}

// `lengths` are those of the columns of A - 1·mean.
template <class T>
Source<T> scaled_source(ConstView<T> a, Matrix<T> mean, const std::vector<double>& lengths,
                        const ColumnScale& scale, const Glimpse& glimpse) {
    const auto op = dense_block<T>(a, mean, norm_of(lengths), glimpse);
    if (!scale) return {op, std::move(mean)};
    std::vector<double> divisors = divisors_of<T>(*scale, lengths, mean, a.rows);
    return {scaled(op, divisors, lengths), std::move(mean), divisors};
}

// Everything from the pass that forms the Gram matrix. It subtracts the means of a sample, which
// leaves little to cancel. Nothing if the squares are not finite, or are out of range.
template <class T>
std::optional<Source<T>> source_from_gram(ConstView<T> a, bool center, const ColumnScale& scale,
                                          const Glimpse& glimpse) {
    Matrix<T> mean = center ? rough_means(spaced_rows(a, cost::gram::shift_rows)) : Matrix<T>();
    GramAndSums<T> found;
    for (const bool last : {false, true}) {
        found = {};
        found = center ? dense_gram(a, repeated<T>(mean, a.rows))
                       : dense_gram(a.rows >= a.cols ? a : a.adjoint());
        if (!center || !move_to_means(found, a.rows, View<T>(mean))) break;
        if (last) return std::nullopt;
    }
    double squares = 0;
    for (Index j = 0; j < found.gram.cols; ++j) squares += std::real(found.gram(j, j));
    if (!squares_in_range<T>(squares, a.size())) return std::nullopt;
    if (!scale)
        return Source<T>{
            with_gram(dense_block<T>(a, mean, std::sqrt(squares), glimpse), std::move(found.gram)),
            std::move(mean)};
    const auto lengths = lengths_from_gram<T>(a, mean, found.gram);
    if (!lengths) return std::nullopt;
    Source<T> source = scaled_source(a, std::move(mean), *lengths, scale, glimpse);
    if (source.op->profile().can.form_gram) {
        scale_both_sides<T>(found.gram, weights_of(source.divisors, *lengths));
        source.op = with_gram(source.op, std::move(found.gram));
    }
    return source;
}

template <class T>
Source<T> source_from_moments(ConstView<T> a, bool center, const ColumnScale& scale,
                              const Glimpse& glimpse) {
    ColumnMoments<T> moments = column_moments(a);
    const std::vector<double> lengths =
        moments.lengths_about(center ? moments.mean : ConstView<T>());
    return scaled_source(a, center ? std::move(moments.mean) : Matrix<T>(), lengths, scale,
                         glimpse);
}

}  // namespace

template <class T>
Source<T> dense_source(ConstView<T> a, bool center, const std::optional<Foresight>& foresight,
                       const ColumnScale& scale) {
    Profile profile = dense_profile(a, center);
    if (const Index size = foresight ? foresight->glimpse_size(profile) : 0)
        profile.glimpse = glimpse_of(a, center, scale, size);
    const bool wants_gram = foresight && foresight->wants_gram(profile);
    // The means and lengths of a wide matrix's columns are needed before its Gram matrix.
    if ((center || scale) && a.rows < a.cols) {
        Source<T> source = source_from_moments(a, center, scale, profile.glimpse);
        const Profile& found = source.op->profile();
        if (wants_gram && found.can.form_gram &&
            squares_in_range<T>(square(found.magnitude), a.size()))
            source.op = with_gram(source.op, source.op->gram_matrix(Action::cogram));
        return source;
    }
    if (wants_gram)
        if (auto source = source_from_gram(a, center, scale, profile.glimpse))
            return std::move(*source);
    if (center || scale) return source_from_moments(a, center, scale, profile.glimpse);
    return {dense_block<T>(a, {}, norm(a), profile.glimpse), {}};
}

template <class T>
std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T> a, ConstView<T> omega) {
    Matrix<T> image(a.rows, omega.cols, Order::by_rows);
    const double squares = multiply_and_sum_squares(a, omega, image);
    if (!squares_in_range<T>(squares, a.size())) return {dense_source(a, false), Matrix<T>()};
    return {Source<T>{dense_block<T>(a, {}, std::sqrt(squares)), {}}, std::move(image)};
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T>, ConstView<T>); \
    template Source<T> dense_source(ConstView<T>, bool, const std::optional<Foresight>&,           \
                                    const ColumnScale&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
