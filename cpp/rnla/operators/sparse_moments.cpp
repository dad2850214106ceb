#include "rnla/operators/sparse_moments.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/sparse.hpp"

namespace rnla {
namespace {

// Of a column's stored entries, less its shift.
template <class W> struct ColumnSums {
    W shift{};
    CarriedSum<W> sum{};
    double squares = 0;
    Index count = 0;
};

// Each sum starts from what `columns` holds, which is nothing but the shifts.
template <class T>
void add_entries(const SparseRows<T>& s, bool transposed, double unit,
                 std::vector<ColumnSums<Double<T>>>& columns) {
    const Index entries = entry_count(s);
    // Unless the columns are the stored rows, each slice needs sums of its own.
    const Index slices =
        transposed ? 8
                   : std::clamp<Index>(entries / (cost::sparse::scatter_entries * s.cols), 1, 8);
    const Index rounds = 1 + (entries >> 24);
    const std::vector<Index> bounds = balanced_slices(s, slices * rounds);
    std::vector<std::vector<ColumnSums<Double<T>>>> others;
    if (!transposed) others.assign(slices - 1, columns);
    for (Index round = 0; round < rounds; ++round)
        parallel_for(slices, cost::move * double(entries), [&](Index slice) {
            auto* own = (transposed || slice == 0 ? columns : others[slice - 1]).data();
            const Index piece = round * slices + slice;
            for_each_entry(s, bounds[piece], bounds[piece + 1], [&](Index i, Index j, Index p) {
                auto& column = own[transposed ? i : j];
                const Double<T> step = unit * Double<T>(s.values[p]) - column.shift;
                column.sum.add(step), column.squares += abs2(step), ++column.count;
            });
        });
    for (const auto& other : others)
        for (std::size_t j = 0; j < columns.size(); ++j) {
            columns[j].sum.add(other[j].sum.value()), columns[j].squares += other[j].squares;
            columns[j].count += other[j].count;
        }
}

}  // namespace

// In double, and scaled so that squares stay in range. Where a mean is most of a column, a second
// pass mends the first one's rounding errors. Only where those were most of its spread is there a
// third.
template <class T>
SparseMoments<T> sparse_moments(const SparseRows<T>& stored, bool transposed, double size) {
    const double m = double(transposed ? stored.cols : stored.rows);
    const Index n = transposed ? stored.rows : stored.cols;
    const double unit = size > 0 ? std::ldexp(1.0, -std::clamp(std::ilogb(size), -1000, 1000)) : 1;
    SparseMoments<T> result{Matrix<T>(1, n, Order::by_rows), std::vector<Index>(n),
                            std::vector<double>(n)};
    std::vector<ColumnSums<Double<T>>> columns(n);
    bool cancelled = true;
    for (int pass = 0; pass < 3 && cancelled; ++pass) {
        add_entries(stored, transposed, unit, columns);
        cancelled = false;
        for (Index j = 0; j < n; ++j) {
            auto [shift, stored_sum, squares, count] = columns[j];
            const Double<T> sum = stored_sum.value() - (m - double(count)) * shift;
            squares += (m - double(count)) * abs2(shift);
            if (pass < 2) result.mean(0, j) = T((shift + sum / m) / unit);
            columns[j] = {unit * Double<T>(result.mean(0, j))};
            const Double<T> step = columns[j].shift - shift;
            const double about_mean = squares - std::real(conj(step) * (2.0 * sum - m * step));
            cancelled |= about_mean < squares / 2;
            result.count[j] = count, result.deviations[j] = std::sqrt(std::max(about_mean, 0.0));
        }
    }
    result.spread = norm(column_view(result.deviations.data(), n)) / unit;
    for (double& deviation : result.deviations) deviation = deviation / std::sqrt(m) / unit;
    return result;
}

template <class T>
Glimpse sparse_glimpse(const SparseRows<T>& stored, bool transposed, double size) {
    const Index n = transposed ? stored.rows : stored.cols, wanted = cost::glimpse::sparse_entries;
    if (!std::isnormal(size) || n > cost::glimpse::most_sparse_columns) return {};
    std::vector<double> squares(n);
    stored.with_structure([&](auto offsets, auto indices) {
        const Index step = transposed ? 1 : entry_count(stored) / (wanted * n) | 1;
        for (Index i = 0; i < stored.rows; i += step) {
            const Index count = offsets[i + 1] - offsets[i],
                        skip = transposed ? count / wanted + 1 : 1;
            for (Index p = offsets[i]; p < offsets[i + 1]; p += skip)
                squares[transposed ? i : Index(indices[p])] +=
                    double(skip) * abs2(Double<T>(stored.values[p]) / size);
        }
    });
    std::sort(squares.rbegin(), squares.rend());
    // The sample may have missed a column.
    std::replace(squares.begin(), squares.end(), 0.0,
                 std::min(squares[0], least_positive(squares)));
    return {std::move(squares), false, true};
}

#define RNLA_INSTANTIATE(T)                                                       \
    template SparseMoments<T> sparse_moments(const SparseRows<T>&, bool, double); \
    template Glimpse sparse_glimpse(const SparseRows<T>&, bool, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
