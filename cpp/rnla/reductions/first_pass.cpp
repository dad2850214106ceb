#include "rnla/reductions/first_pass.hpp"

#include <atomic>

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/column_moments.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

Panel released(GramSum& sum, EntryType type, const Weights& weights) {
    return with_entry_type(
        type, [&](auto zero) { return Panel::owning(sum.release<decltype(zero)>(weights)); });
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

// Whether each of these columns is constant, or else too short to be squared.
template <class T>
bool are_constant(const Converted<T>& shifted, const std::vector<Index>& columns) {
    std::atomic<bool> varies{false};
    const StoredView& a = shifted.a;
    parallel_ranges(a.rows, a.row_major() ? 64 : 4096,
                    cost::move * double(a.rows) * double(columns.size()),
                    [&](Index first, Index count) {
                        for (const Index j : columns) {
                            const ConstView<T> part = shifted.block(first, j, count, 1).tile();
                            for (Index i = 0; i < count; ++i)
                                if (part(i, 0) != T(0)) varies = true;
                        }
                    });
    return !varies;
}

// The Gram kernel sums the columns too, so a matrix that is read once from memory needs no moments
// beforehand. The means of a sample leave little to cancel. Nothing if the squares are out of
// range.
template <class T>
std::optional<FirstPass> fused_pass(Converted<T> matrix, const Standardization& asked) {
    const StoredView& a = matrix.a;
    const Matrix<T> mean = asked.center ? rough_means(matrix, rows_for_rough_means) : Matrix<T>();
    matrix.shift = mean.data, matrix.by_row = false;
    GramAndSums<T> found;
    for (const bool last : {false, true}) {
        found = {};
        found = dense_gram(matrix);
        if (!asked.center || !move_to_means<T>(found, a.rows, mean)) break;
        if (last) return std::nullopt;
    }
    Moments about_mean{a.rows, asked.center ? row_of(Panel::of<T>(mean)) : Row(a.cols),
                       Row(a.cols)};
    std::vector<Index> flat;
    double squares = 0;
    for (Index j = 0; j < a.cols; ++j) {
        const double own = std::real(found.gram(j, j));
        squares += own;
        if (asked.weighs_columns() && !squares_in_range<T>(eps<T> * own, a.rows)) flat.push_back(j);
        about_mean.centred_norms.push_back(!flat.empty() && flat.back() == j ? 0 : std::sqrt(own));
    }
    if (!squares_in_range<T>(squares, a.rows * a.cols) || !are_constant(matrix, flat))
        return std::nullopt;
    const Transform transform = transform_for(about_mean, asked, entry_type<T>);
    scale_both_sides<T>(found.gram, transform.weights);
    return FirstPass{transform, Norms::of(transform, a.rows), Panel::owning(std::move(found.gram))};
}

template <class T>
std::optional<FirstPass> fused_pass(const Panel& a, const Standardization& asked) {
    if (a.rows >= a.cols) return fused_pass(Converted<T>{a}, asked);
    if (asked.center || asked.weighs_columns()) return std::nullopt;
    std::optional<FirstPass> found = fused_pass(Converted<T>{a}.adjoint(), asked);
    if (found) found->transform = {};
    return found;
}

}  // namespace

FirstPass pass_by_rows(const Reduce& reduce, const PassRequest& request) {
    if (request.gram_type && request.asked.fill == Row()) {
        PassRequest filled = request;
        const Transform means =
            pass_by_rows(reduce, {request.asked, request.working, {}}).transform;
        filled.asked.fill = means.fill.empty() ? Fill() : means.fill;
        FirstPass found = pass_by_rows(reduce, filled);
        found.transform.known = means.known;
        return found;
    }
    const auto sums =
        reduced(reduce, RowPanelSums(request.asked.center, request.gram_type, request.asked.fill));
    const Moments& moments = sums->moments;
    FirstPass found{transform_for(moments, request.asked, request.working), {}};
    const Transform& transform = found.transform;
    found.norms = Norms::of(transform, moments.rows);
    if (std::optional<GramSum>& gram = sums->gram) {
        const double shortest = std::ldexp(least_positive(transform.lengths), gram->exponent());
        // The transform of a dense matrix subtracts the means as they are rounded.
        if (request.asked.center && transform.deferred.empty())
            gram->add_row(moments.away_from(transform.shift));
        if (shortest > std::pow(largest_of(*request.gram_type), -3.0 / 8))
            found.gram = released(*gram, *request.gram_type, transform.weights);
    }
    found.moments = std::move(sums->moments);
    return found;
}

FirstPass pass_by_columns(const Reduce& reduce, const PassRequest& request, bool keeps_moments) {
    ColumnPanelSums empty;
    empty.asked = request.asked, empty.asked.row_weights = {}, empty.working = request.working;
    empty.keeps_moments = keeps_moments;
    if (request.gram_type) empty.gram.emplace(Side::columns, *request.gram_type);
    const auto sums = reduced(reduce, std::move(empty));
    Transform transform = keeps_moments ? sums->transform_of(sums->moments, 0) : Transform();
    transform.row_weights = request.asked.row_weights;
    return {std::move(transform), sums->norms,
            sums->gram ? released(*sums->gram, *request.gram_type, {}) : Panel(),
            std::move(sums->moments), std::move(sums->longest)};
}

FirstPass pass_over(const Panel& whole, const PassRequest& request) {
    const Standardization& asked = request.asked;
    const bool counts_all = !asked.fill && asked.row_weights.empty();
    if (counts_all && request.gram_type && !whole.is_sparse())
        if (auto found = with_entry_type(request.working, [&](auto zero) {
                return fused_pass<decltype(zero)>(whole, asked);
            }))
            return std::move(*found);
    // That norm has only the stored type's digits, where moments are summed in double.
    if (counts_all && !asked.center && !asked.weighs_columns() &&
        eps_of(whole.type) <= eps_of(request.working))
        return {{}, {frobenius_norm(whole)}};

    FirstPass found = pass_by_rows(reduce_whole(whole, asked.row_weights),
                                   {asked, request.working, std::nullopt});
    if (!whole.is_sparse()) return found;
    defer_slight_means(whole.rows, found.transform);
    found.norms = Norms::of(found.transform, whole.rows);
    return found;
}

}  // namespace rnla
