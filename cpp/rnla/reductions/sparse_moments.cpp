#include "rnla/reductions/sparse_moments.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/sparse.hpp"

namespace rnla {
namespace {

// Of a column's stored entries, times its unit and less its shift.
template <class W> struct StoredSums {
    double unit = 1;
    W shift{};
    CarriedSum<W> sum{};
    double squares = 0;
    Index count = 0;
};

// Each sum starts from what `columns` holds, which is nothing but the units and shifts.
template <class T>
void add_entries(const SparseRows<T>& s, bool transposed,
                 std::vector<StoredSums<Double<T>>>& columns) {
    const Index entries = entry_count(s);
    // Unless the columns are the stored rows, each slice needs sums of its own.
    const Index slices =
        transposed ? 8
                   : std::clamp<Index>(entries / (cost::sparse::scatter_entries * s.cols), 1, 8);
    const Index rounds = 1 + (entries >> 24);
    const std::vector<Index> bounds = balanced_slices(s, slices * rounds);
    std::vector<std::vector<StoredSums<Double<T>>>> others;
    if (!transposed) others.assign(slices - 1, columns);
    for (Index round = 0; round < rounds; ++round)
        parallel_for(slices, cost::move * double(entries), [&](Index slice) {
            auto* own = (transposed || slice == 0 ? columns : others[slice - 1]).data();
            const Index piece = round * slices + slice;
            for_each_entry(s, bounds[piece], bounds[piece + 1], [&](Index i, Index j, Index p) {
                auto& column = own[transposed ? i : j];
                const Double<T> step = column.unit * Double<T>(s.values[p]) - column.shift;
                column.sum.add(step), column.squares += abs2(step), ++column.count;
            });
        });
    for (const auto& other : others)
        for (std::size_t j = 0; j < columns.size(); ++j) {
            columns[j].sum.add(other[j].sum.value()), columns[j].squares += other[j].squares;
            columns[j].count += other[j].count;
        }
}

double unit_for(double size) {
    return size > 0 ? std::ldexp(1.0, -std::clamp(std::ilogb(size), -1000, 1000)) : 1;
}

// Gives each column a unit of its own, if the shared one has flushed some column's squares.
template <class T>
bool part_units(const SparseRows<T>& s, bool transposed,
                std::vector<StoredSums<Double<T>>>& columns) {
    if (!std::is_same_v<T, Double<T>> ||
        std::all_of(columns.begin(), columns.end(), [](const auto& column) {
            return column.count == 0 || column.squares > 1e-250;
        }))
        return false;
    std::vector<double> sizes(columns.size());
    for_each_entry(s, 0, s.rows, [&](Index i, Index j, Index p) {
        double& size = sizes[transposed ? i : j];
        size = std::max<double>(
            size, std::abs(std::real(s.values[p])) + std::abs(std::imag(s.values[p])));
    });
    for (std::size_t j = 0; j < sizes.size(); ++j) columns[j] = {unit_for(sizes[j])};
    return true;
}

}  // namespace

// In double, and scaled so that squares stay in range. Where a mean is most of a column, a second
// pass corrects the first one's rounding errors. Only where those were most of its spread is there
// a third.
template <class T>
ColumnMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size) {
    const double m = double(transposed ? stored.cols : stored.rows);
    const Index n = transposed ? stored.rows : stored.cols;
    ColumnMoments<T> result(Index(m), n);
    std::vector<StoredSums<Double<T>>> columns(n, {unit_for(size)});
    bool cancelled = true;
    for (int pass = 0; pass < 3 && cancelled; ++pass) {
        add_entries(stored, transposed, columns);
        if (pass == 0 && part_units(stored, transposed, columns))
            add_entries(stored, transposed, columns);
        cancelled = false;
        for (Index j = 0; j < n; ++j) {
            const auto [unit, shift, stored_sum, squares, count] = columns[j];
            const double zeros = m - double(count);
            cancelled |= result.set(j, unit, shift, stored_sum.value() - zeros * shift,
                                    squares + zeros * abs2(shift));
            columns[j] = {unit, unit * Double<T>(result.mean(0, j))};
        }
    }
    return result;
}

#define RNLA_INSTANTIATE(T) \
    template ColumnMoments<T> sparse_moments(const SparseRows<T>&, bool, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
