#include "rnla/reductions/sparse_moments.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/sparse.hpp"

namespace rnla {
namespace {

// With twice the digits, since the weight of a column's zeros is the difference of two.
struct WeightSum {
    double high = 0, low = 0;

    void add(double term) {
        const double sum = high + term, part = sum - high;
        low += (high - (sum - part)) + (term - part), high = sum;
    }
};

// Of a column's stored entries, times its unit and less its shift.
template <class W> struct StoredSums {
    double unit = 1;
    W shift{};
    CarriedSum<W> sum{};
    double squares = 0;
    Index count = 0;  // of those whose rows have any weight

    void add(W entry, double weight) {
        const W step = unit * entry - shift, term = weight * step;
        sum.add(term), squares += weight * abs2(step), ++count;
    }
    void merge(const StoredSums& other) {
        sum.add(other.sum.value()), squares += other.squares, count += other.count;
    }
    // The weight of the zeros, and that of all that is not a gap.
    std::pair<double, double> weights(const WeightSum&, Index rows) const {
        return {double(rows - count), double(rows)};
    }
};

// The same where there may be weights or gaps.
template <class W> struct WeightedSums : StoredSums<W> {
    WeightSum stored{};
    double known = 0;

    void add(W entry, double weight) {
        if (weight == 0) return;
        stored.add(weight);
        if (entry == entry) StoredSums<W>::add(entry, weight), known += weight;
        else ++this->count;
    }
    void merge(const WeightedSums& other) {
        StoredSums<W>::merge(other);
        stored.add(other.stored.high), stored.low += other.stored.low, known += other.known;
    }
    std::pair<double, double> weights(const WeightSum& all, Index rows) const {
        const double zeros = this->count == rows
                                 ? 0
                                 : std::max((all.high - stored.high) + (all.low - stored.low), 0.0);
        return {zeros, zeros + known};
    }
};

// Each sum starts from what `columns` holds, which is nothing but the units and shifts.
template <class T, class Sums>
void add_entries(const SparseRows<T>& s, bool transposed, const Weights& weights,
                 std::vector<Sums>& columns) {
    constexpr Index entries_per_column = 24;
    const Index entries = entry_count(s);
    const double work = cost::move * double(entries);
    // Unless the columns are the stored rows, each slice needs sums of its own.
    const Index slices =
        transposed ? tasks_for(work) : scatter_slices(entries, s.cols, entries_per_column);
    const std::vector<Index> bounds = balanced_slices(s, slices);
    std::vector<std::vector<Sums>> partial(transposed ? 0 : slices);
    const double* const of_rows = weights.empty() ? nullptr : weights.data();
    parallel_for(slices, work, [&](Index slice) {
        Sums* const own = (transposed ? columns : partial[slice] = columns).data();
        for_each_value(s, bounds[slice], bounds[slice + 1], [=](Index i, Index j, T value) {
            own[transposed ? i : j].add(value, of_rows ? of_rows[transposed ? j : i] : 1);
        });
    });
    if (transposed) return;
    parallel_ranges(s.cols, 256, cost::move * double(slices * s.cols),
                    [&](Index first, Index count) {
                        for (const std::vector<Sums>& part : partial)
                            for (Index j = first; j < first + count; ++j) columns[j].merge(part[j]);
                    });
}

double unit_for(double size) {
    return size > 0 ? std::ldexp(1.0, -std::clamp(std::ilogb(size), -1000, 1000)) : 1;
}

// Gives each column a unit of its own, if the shared one has flushed some column's squares.
template <class T, class Sums>
bool part_units(const SparseRows<T>& s, bool transposed, const Weights& weights,
                std::vector<Sums>& columns) {
    if (!std::is_same_v<T, Double<T>> ||
        std::all_of(columns.begin(), columns.end(), [](const auto& column) {
            return column.count == 0 || column.squares > 1e-250;
        }))
        return false;
    std::vector<double> sizes(columns.size());
    for_each_value(s, 0, s.rows, [&](Index i, Index j, T value) {
        if (double& size = sizes[transposed ? i : j];
            weights.empty() || weights[transposed ? j : i] > 0)
            size = std::max<double>(size, std::abs(std::real(value)) + std::abs(std::imag(value)));
    });
    for (std::size_t j = 0; j < sizes.size(); ++j)
        columns[j] = {}, columns[j].unit = unit_for(sizes[j]);
    return true;
}

// In double, and scaled so that squares stay in range. Where a mean is most of a column, a second
// pass corrects the first one's rounding errors. Only where those were most of its spread is there
// a third.
template <class Sums, class T>
ColumnMoments<T> moments_by(const SparseRows<T>& stored, bool transposed, double size,
                            const Weights& weights) {
    const Index m = transposed ? stored.cols : stored.rows,
                n = transposed ? stored.rows : stored.cols,
                counted = m - std::count(weights.begin(), weights.end(), 0.0);
    WeightSum all{weights.empty() ? double(m) : 0};
    for (const double weight : weights) all.add(weight);
    ColumnMoments<T> result(n);
    std::vector<Sums> columns(n);
    for (Sums& column : columns) column.unit = unit_for(size);
    bool cancelled = true;
    for (int pass = 0; pass < 3 && cancelled; ++pass) {
        add_entries(stored, transposed, weights, columns);
        if (pass == 0 && part_units(stored, transposed, weights, columns))
            add_entries(stored, transposed, weights, columns);
        cancelled = false;
        for (Index j = 0; j < n; ++j) {
            const Sums own = std::exchange(columns[j], {});
            const auto [zeros, known] = own.weights(all, counted);
            cancelled |= result.set(j, own.unit, own.shift, own.sum.value() - zeros * own.shift,
                                    own.squares + zeros * abs2(own.shift), known);
            columns[j].unit = own.unit, columns[j].shift = own.unit * Double<T>(result.mean(0, j));
        }
    }
    return result;
}

}  // namespace

template <class T>
ColumnMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size,
                                const Counting& counting) {
    if (counting.weights.empty() && !counting.skips_gaps)
        return moments_by<StoredSums<Double<T>>>(stored, transposed, size, {});
    return moments_by<WeightedSums<Double<T>>>(stored, transposed, size, counting.weights);
}

#define RNLA_INSTANTIATE(T) \
    template ColumnMoments<T> sparse_moments(const SparseRows<T>&, bool, double, const Counting&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
