#include "rnla/operators/sparse.hpp"

#include <atomic>

#include "rnla/core/errors.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/sparse.hpp"
#include "rnla/kernels/sparse_gram.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/gram_sum.hpp"
#include "rnla/operators/sparse_moments.hpp"
#include "rnla/operators/tiled_distance.hpp"

namespace rnla {
namespace {

enum class RowOrder { ascending, mixed, with_duplicates };

template <class T> RowOrder order_of(const SparseRows<T>& s) {
    const Index slices = 8;
    const std::vector<Index> bounds = balanced_slices(s, slices);
    std::atomic<bool> mixed{false}, found{false};
    parallel_for(slices, cost::move * double(entry_count(s)), [&](Index slice) {
        const bool increasing = s.with_structure([&](auto offsets, auto indices) {
            int descents = 0;
            for (Index i = bounds[slice]; i < bounds[slice + 1] && !descents; ++i)
                for (Index p = offsets[i] + 1, end = offsets[i + 1]; p < end; ++p)
                    descents |= indices[p] <= indices[p - 1];
            return !descents;
        });
        if (increasing) return;
        mixed = true;
        std::vector<Index> last_row(s.cols, -1);
        for_each_entry(s, bounds[slice], bounds[slice + 1], [&](Index i, Index j, Index) {
            if (std::exchange(last_row[j], i) == i) found = true;
        });
    });
    return found ? RowOrder::with_duplicates : mixed ? RowOrder::mixed : RowOrder::ascending;
}

// The products with stored rows S, where A is S or its transpose.
template <class T> class SparseProducts : public Operator<T> {
  public:
    SparseProducts(const Profile& profile, SparseRows<T> stored, bool transposed,
                   RoundedValues<T> rounded = {})
        : Operator<T>(profile), s_(stored), transposed_(transposed), rounded_(rounded) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        // A transpose is the adjoint of the conjugate.
        if (!is_twofold(action))
            sparse_multiply(s_, transposed_, along_rows(action) ? Sweep::gather : Sweep::scatter, x,
                            y, rounded_);
        else if (along_rows(action) && worth_fusing(x.cols))
            sparse_multiply(s_, transposed_, Sweep::fused, x, y, rounded_);
        else this->multiply_twice(action, x, y);
    }

    void multiply_weighted_cogram(const Weights& weights, ConstView<T> x,
                                  View<T> y) const override {
        if (along_rows(Action::cogram) && worth_fusing(x.cols))
            sparse_multiply(s_, transposed_, Sweep::fused, x, y, rounded_, weights);
        else Operator<T>::multiply_weighted_cogram(weights, x, y);
    }

  protected:
    bool along_rows(Action action) const {
        return (action == Action::forward || action == Action::gram) != transposed_;
    }

    SparseRows<T> s_;
    bool transposed_;

  private:
    // One pass saves the long block between two, and any second rounding, but needs both short
    // blocks in cache at once.
    bool worth_fusing(Index width) const {
        return s_.cols * width * Index(sizeof(T)) <= tuning.product_panel_bytes ||
               s_.rows > (rounded_.values ? 2 : cost::sparse::fused_aspect) * s_.cols;
    }

    RoundedValues<T> rounded_;
};

template <class T> class SparseOperator final : public SparseProducts<T> {
  public:
    SparseOperator(SparseRows<T> stored, bool transposed)
        : SparseProducts<T>(Operator<T>::plain_profile(transposed ? stored.cols : stored.rows,
                                                       transposed ? stored.rows : stored.cols),
                            stored, transposed) {
        const RowOrder order = order_of(s_);
        sorted_ = order == RowOrder::ascending;
        if (order == RowOrder::with_duplicates) rebuild([](Index) { return std::vector<Index>(); });
        Profile& profile = this->profile_;
        profile.can.form_gram = true;
        profile.cost.column_flops = product_flops<T>(
            cost::sparse::entry * (entry_count(s_) + cost::sparse::row * s_.rows) + s_.cols, 1, 1);
        profile.cost.gram_flops = gram_plan(short_side_action(profile)).cost;
        profile.cost.block = std::max(cost::sparse::least_block, narrow_width<T>());
        // Single precision gains only on vectors too long for the cache. Where the products are
        // most of the work, a whole cache line of columns costs no more than half of one.
        if (std::is_same_v<T, Double<T>> &&
            profile.short_side() * cost::sparse::cached_columns >= tuning.least_rounded_entries)
            profile.cost.rounded_block =
                std::max(cost::sparse::least_block,
                         entry_count(s_) > cost::sparse::long_column * profile.short_side()
                             ? vector_width<Single<T>>()
                             : narrow_width<Single<T>>());
        measure();
    }

    std::optional<Entries<T>> entries() const override {
        return Entries<T>{{}, s_, transposed_, sorted_};
    }

    Matrix<T> gram_matrix(Action action) const override {
        Matrix<T> gram = sparse_gram(s_, gram_plan(action));
        if (is_complex<T> && action == Action::cogram) copy(gram.conjugate(), gram);
        return gram;
    }

    void add_gram(const Weights& weights, GramSum<Double<T>>& sum) const override {
        sum.add(s_, gram_plan(sum.action()), weights);
    }

    std::shared_ptr<const Operator<Single<T>>> rounded(
        [[maybe_unused]] double factor) const override {
        using S = Single<T>;
        if constexpr (std::is_same_v<T, S>) return nullptr;
        else
            return std::make_shared<SparseProducts<S>>(
                rounded_profile(this->profile_, factor),
                SparseRows<S>{s_.rows, s_.cols, nullptr, s_.indices, s_.offsets, s_.wide_indices},
                transposed_, RoundedValues<S>{s_.values, factor});
    }

    std::optional<double> weighted_distance(const Weights& weights, ConstView<T> left,
                                            ConstView<T> right) const override {
        if (product_flops<T>(s_.rows, left.cols + 16, s_.cols) > cost::sparse::affordable_distance)
            return std::nullopt;
        const Index height = std::clamp<Index>(262144 / s_.cols, 1, 256);
        return tiled_distance(
            transposed_ ? right.transposed() : left, transposed_ ? left.transposed() : right,
            height, s_.cols, [&](Index first, Index, View<T> band) {
                fill(band, T(0));
                for_each_entry(s_, first, first + band.rows, [&](Index i, Index j, Index p) {
                    band(i - first, j) =
                        s_.values[p] * Real<T>(weights.empty() ? 1 : weights[transposed_ ? i : j]);
                });
            });
    }

    // Of A with its columns weighed, which has the norm `size`.
    Glimpse glimpse(const Weights& weights, double size) const {
        return sparse_glimpse(s_, !this->along_rows(short_side_action(this->profile_)), size,
                              weights, transposed_);
    }
    void set_glimpse(Glimpse seen) { this->profile_.glimpse = std::move(seen); }

    using Moments = SparseMoments<T>;
    Moments moments() const { return sparse_moments(s_, transposed_, this->profile_.magnitude); }

    // Only a column with few zeros can have a mean that dwarfs its spread. This stores those zeros.
    void fill_columns(const std::vector<Index>& columns, std::vector<Index>& counts) {
        std::vector<Index> gappy;
        for (const Index j : columns)
            if (std::exchange(counts[j], this->rows()) < this->rows()) gappy.push_back(j);
        if (gappy.empty()) return;
        const std::vector<Index> all = transposed_ ? identity_order(s_.cols) : std::vector<Index>(),
                                 none;
        rebuild([&](Index row) -> const std::vector<Index>& {
            if (!transposed_) return gappy;
            return std::binary_search(gappy.begin(), gappy.end(), row) ? all : none;
        });
    }

    std::vector<Index> counts() const {
        std::vector<Index> found(this->cols());
        for_each_entry(s_, 0, s_.rows, [&](Index row, Index column, Index) {
            ++found[transposed_ ? row : column];
        });
        return found;
    }

    // Subtracts from the entries of the full columns.
    void shift_full_columns(ConstView<T> shift, const std::vector<Index>& counts) {
        if (values_.empty()) values_.assign(s_.values, s_.values + entry_count(s_));
        s_.values = values_.data();
        for_each_entry(s_, 0, s_.rows, [&](Index row, Index column, Index p) {
            if (const Index j = transposed_ ? row : column; counts[j] == this->rows())
                values_[p] -= shift(0, j);
        });
        measure();
    }

  private:
    using SparseProducts<T>::s_, SparseProducts<T>::transposed_;

    SparseGramPlan gram_plan(Action action) const {
        return plan_sparse_gram(s_, !this->along_rows(action), sorted_);
    }

    void measure() {
        const double frobenius =
            norm(ConstView<T>{s_.values, entry_count(s_), 1, 1, entry_count(s_)});
        if (frobenius > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
        this->profile_.norm = this->profile_.magnitude = frobenius;
    }

    // Copies the entries, summing duplicates. Each stored row gets one at each of required(row).
    template <class Required> void rebuild(const Required& required) {
        std::vector<T> values;
        std::vector<std::int64_t> indices, offsets{0};
        std::vector<Index> position(s_.cols, -1);
        const auto entry = [&](Index j) -> T& {
            if (position[j] < offsets.back()) {
                position[j] = Index(values.size());
                indices.push_back(j);
                values.push_back(T(0));
            }
            return values[position[j]];
        };
        for (Index row = 0; row < s_.rows; ++row) {
            for_each_entry(s_, row, row + 1,
                           [&](Index, Index j, Index p) { entry(j) += s_.values[p]; });
            for (const Index j : required(row)) entry(j);
            offsets.push_back(Index(values.size()));
        }
        values_ = std::move(values), indices_ = std::move(indices), offsets_ = std::move(offsets);
        s_ = {s_.rows, s_.cols, values_.data(), indices_.data(), offsets_.data(), true};
        sorted_ = false;
    }

    bool sorted_;
    std::vector<T> values_;
    std::vector<std::int64_t> indices_, offsets_;
};

template <class T>
std::shared_ptr<SparseOperator<T>> checked_operator(SparseRows<T> stored, Index capacity,
                                                    bool transposed) {
    check_structure(stored, capacity);
    return std::make_shared<SparseOperator<T>>(stored, transposed);
}

// Subtracts the means of the full columns from their entries, if some mean dwarfs the spread once
// the columns are weighed. Returns the moments that then remain: the corrections to the products
// rely on the true sums, which hold the means' rounding errors.
template <class T>
std::optional<SparseMoments<T>> center_if_dwarfed(SparseOperator<T>& op, SparseMoments<T>& moments,
                                                  const Weights& weights) {
    const double root = std::sqrt(double(op.rows()));
    const Matrix<T> mean = copy_of(moments.mean);
    std::vector<double> deviations = moments.lengths_about(mean);
    scale_rows(mean.transposed(), weights);
    for (Index j = 0; j < mean.cols; ++j)
        deviations[j] *= (weights.empty() ? 1 : weights[j]) / root;
    const std::vector<Index> columns = dwarfed_columns<T>(mean, deviations);
    if (columns.empty() && norm(mean) <= dwarfing_ratio * norm_of(deviations)) return std::nullopt;
    op.fill_columns(columns, moments.count);
    op.shift_full_columns(moments.mean, moments.count);
    return op.moments();
}

}  // namespace

template <class T>
Source<T> sparse_source(SparseRows<T> stored, Index capacity, bool transposed, bool center,
                        bool glimpse, const ColumnScale& scale) {
    const auto op = checked_operator(stored, capacity, transposed);
    if (glimpse && !scale) op->set_glimpse(op->glimpse({}, op->profile().magnitude));
    Source<T> source{op, {}};
    if (!center && !scale) return source;

    SparseMoments<T> moments = op->moments();
    if (center) source.mean = copy_of(moments.mean, Order::by_rows);
    std::vector<double> lengths = moments.lengths_about(source.mean);
    if (scale) source.divisors = divisors_of<T>(*scale, lengths, source.mean, op->rows());
    const Weights weights = weights_of(source.divisors, lengths);
    if (center)
        if (auto remaining = center_if_dwarfed(*op, moments, weights_of(source.divisors))) {
            moments = std::move(*remaining);
            lengths = moments.lengths_about(moments.mean);
        }
    if (glimpse && scale) op->set_glimpse(op->glimpse(weights, norm_of(lengths, weights)));
    if (center) source.op = centered<T>(op, moments.mean, norm_of(lengths));
    if (scale) source.op = scaled(source.op, source.divisors, lengths);
    return source;
}

template <class T>
std::shared_ptr<const Operator<T>> sparse_block(SparseRows<T> stored, Index capacity,
                                                bool transposed, ConstView<T> shift) {
    const auto op = checked_operator(stored, capacity, transposed);
    std::vector<Index> columns;
    for (Index j = 0; j < shift.cols; ++j)
        if (shift(0, j) != T(0)) columns.push_back(j);
    if (columns.empty()) return op;
    std::vector<Index> counts = op->counts();
    op->fill_columns(columns, counts);
    op->shift_full_columns(shift, counts);
    return op;
}

template <class T>
ColumnMoments<T> column_moments(SparseRows<T> stored, Index capacity, bool transposed) {
    return checked_operator(stored, capacity, transposed)->moments();
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template Source<T> sparse_source(SparseRows<T>, Index, bool, bool, bool, const ColumnScale&); \
    template std::shared_ptr<const Operator<T>> sparse_block(SparseRows<T>, Index, bool,          \
                                                             ConstView<T>);                       \
    template ColumnMoments<T> column_moments(SparseRows<T>, Index, bool);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
