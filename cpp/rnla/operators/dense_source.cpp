#include "rnla/operators/dense_source.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/gram.hpp"

namespace rnla {
namespace {

template <class T> double centered_norm(ConstView<T> a, ConstView<T> mean) {
    return *dense_block(a, mean)->distance(Matrix<T>(a.rows, 0), Matrix<T>(0, a.cols));
}

template <class T> ConstView<T> repeated(ConstView<T> row, Index times) {
    return {row.data, times, row.cols, 0, 1};
}

// At most `count` rows, evenly spaced. An odd step seldom falls in with a period of the data.
template <class T> ConstView<T> spaced_rows(ConstView<T> a, Index count) {
    count = std::min(count, a.rows);
    a.row_stride *= (a.rows / count - 1) | 1;
    a.rows = count;
    return a;
}

// Turns estimates of the means into the means, with errors of eps times the distance from those.
template <class T> void add_means(ConstView<T> a, View<T> estimates) {
    const Matrix<T> rest = column_means(*dense_block<T>(a, estimates));
    for (Index j = 0; j < a.cols; ++j) estimates(0, j) += rest(0, j);
}

// Exact for a constant column. It is not finite if the entries are not, or if their sums overflow.
template <class T> Matrix<T> rough_means(ConstView<T> a) {
    Matrix<T> means = copy_of(a.row_range(0, 1), Order::by_rows);
    add_means<T>(a, means);
    return means;
}

template <class T> Glimpse glimpse_of(ConstView<T> a, bool center, Index size) {
    const bool tall = a.rows >= a.cols;
    const Matrix<T> lines = copy_of(spaced_rows(tall ? a : a.transposed(), size), Order::by_rows);
    const View<T> sample = tall ? View<T>(lines) : lines.transposed();
    if (center) subtract<T>(sample, repeated<T>(rough_means<T>(sample), sample.rows), sample);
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

// Everything from the pass that forms the Gram matrix. It subtracts the means of a sample, which
// leaves little to cancel. Nothing if the squares are not finite, or are out of range.
template <class T>
std::optional<Source<T>> source_from_gram(ConstView<T> a, bool center, const Glimpse& glimpse) {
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
    auto op =
        with_gram(dense_block<T>(a, mean, std::sqrt(squares), glimpse), std::move(found.gram));
    return Source<T>{std::move(op), std::move(mean)};
}

template <class T> Source<T> centered_source(ConstView<T> a, const Glimpse& glimpse) {
    Matrix<T> mean = rough_means(spaced_rows(a, cost::gram::shift_rows));
    if (!all_finite(mean)) mean = column_means(*dense_block(a, {}));
    add_means<T>(a, mean);
    if (!all_finite(mean)) {
        require_finite(a);
        throw InputTooLarge();
    }
    auto op = dense_block<T>(a, mean, centered_norm<T>(a, mean), glimpse);
    return {std::move(op), std::move(mean)};
}

}  // namespace

template <class T>
Source<T> dense_source(ConstView<T> a, bool center, const std::optional<Foresight>& foresight) {
    Profile profile = dense_profile(a, center);
    if (const Index size = foresight ? foresight->glimpse_size(profile) : 0)
        profile.glimpse = glimpse_of(a, center, size);
    const bool wants_gram = foresight && foresight->wants_gram(profile);
    // The means of a wide matrix are needed before its Gram matrix.
    if (center && a.rows < a.cols) {
        Source<T> source = centered_source(a, profile.glimpse);
        if (wants_gram && squares_in_range<T>(square(source.op->profile().magnitude), a.size()))
            source.op = with_gram(source.op, source.op->gram_matrix(Action::cogram));
        return source;
    }
    if (wants_gram)
        if (auto source = source_from_gram(a, center, profile.glimpse)) return std::move(*source);
    if (center) return centered_source(a, profile.glimpse);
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
    template Source<T> dense_source(ConstView<T>, bool, const std::optional<Foresight>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
