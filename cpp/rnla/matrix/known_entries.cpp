#include "rnla/matrix/known_entries.hpp"

#include <numeric>

#include "rnla/core/errors.hpp"

namespace rnla {
namespace {

// With room for so many entries in each line, and for the gaps of those that list them.
KnownLines lines_for(const std::vector<Index>& counts, Index length) {
    KnownLines lines;
    lines.length = length, lines.offsets = {0};
    for (const Index count : counts) {
        lines.known_ends.push_back(lines.stored() + count);
        lines.offsets.push_back(lines.stored() + (2 * count > length ? length : count));
    }
    lines.fitted_ends = lines.known_ends;
    lines.indices = {lines.stored(), 1}, lines.values = {lines.stored(), 1};
    return lines;
}

void list_the_gaps(KnownLines& lines) {
    lines.for_each_slice(cost::move, [&](Index first, Index end) {
        std::vector<char> is_known;
        for (Index i = first; i < end; ++i) {
            if (!lines.lists_gaps(i)) continue;
            is_known.assign(lines.length, false);
            Index *const indices = lines.indices.address(0, 0), p = lines.offsets[i];
            const Index known_end = lines.known_ends[i], last = lines.offsets[i + 1];
            for (; p < known_end; ++p) is_known[indices[p]] = true;
            std::fill(lines.values.address(p, 0), lines.values.address(last, 0), 0.0);
            for (Index j = 0; p < last; ++j) indices[p] = j, p += !is_known[j];
        }
    });
}

// Calls body(row, its stored values, their count, column of the pth), with NaN for what is missing.
template <class Body> void for_each_stored_row(const Panel& panel, const Body& body) {
    const double work = 2 * cost::move * double(panel.stored_entries());
    const Index piece = shared_piece(panel.rows, 4096, work);
    parallel_ranges(panel.rows, piece, work, [&](Index first, Index count) {
        if (panel.is_sparse()) {
            const SparseRows<double> s = panel.compressed<double>();
            return s.with_structure([&](auto offsets, auto indices) {
                for (Index i = first; i < first + count; ++i) {
                    const Index start = offsets[i], length = offsets[i + 1] - start;
                    body(i, values_at(s, start, length) + start, length,
                         [&](Index p) -> Index { return indices[start + p]; });
                }
            });
        }
        const Matrix<double> row(1, panel.cols, Order::by_rows);
        for (Index i = first; i < first + count; ++i) {
            panel.write<double>(i, 0, row);
            body(i, row.data, row.cols, [](Index p) { return p; });
        }
    });
}

// The rows or the columns, whichever lie together in memory.
KnownLines lines_as_stored(const Panel& given) {
    const Panel panel = given.is_by_rows() ? given : transposed(given);
    std::vector<Index> counts(panel.rows);
    for_each_stored_row(panel, [&](Index i, const double* values, Index length, auto) {
        Index known = 0, infinite = 0;
        for (Index p = 0; p < length; ++p)
            known += !std::isnan(values[p]), infinite += std::isinf(values[p]);
        if (infinite) throw NonFiniteInput();
        counts[i] = known;
    });
    KnownLines lines = lines_for(counts, panel.cols);
    for_each_stored_row(panel, [&](Index i, const double* values, Index length, auto column) {
        Index* const indices = lines.indices.address(lines.offsets[i], 0);
        double* const known = lines.values.address(lines.offsets[i], 0);
        for (Index p = 0, q = 0, count = counts[i]; q < count && p < length; ++p)
            indices[q] = column(p), known[q] = values[p], q += !std::isnan(values[p]);
    });
    list_the_gaps(lines);
    return lines;
}

// A counting sort, which gives the same order however the lines are sliced.
KnownLines crossing_lines(const KnownLines& lines) {
    const double work = 4 * cost::move * double(lines.stored());
    const std::vector<Index> ends =
        lines.slices(std::clamp<Index>(lines.stored() / lines.length, 1, threads_for(work)));
    const Index slices = Index(ends.size()) - 1;
    const Matrix<Index> next = Matrix<Index>::zeros(lines.length, slices);
    const auto for_each_known = [&](const auto& visit) {
        parallel_for(slices, work, [&](Index slice) {
            Index* const own = next.address(0, slice);
            for (Index i = ends[slice]; i < ends[slice + 1]; ++i) {
                if (i % 256 == 0) poll_interrupt();
                for (Index p = lines.offsets[i], end = lines.known_ends[i]; p < end; ++p)
                    visit(own[lines.indices.data[p]]++, i, p);
            }
        });
    };
    for_each_known([](Index, Index, Index) {});
    std::vector<Index> counts(lines.length);
    for (Index j = 0; j < lines.length; ++j)
        for (Index slice = 0; slice < slices; ++slice) {
            const Index own = std::exchange(next(j, slice), counts[j]);
            counts[j] += own;
        }
    KnownLines crossing = lines_for(counts, lines.count());
    for (Index slice = 0; slice < slices; ++slice)
        for (Index j = 0; j < lines.length; ++j) next(j, slice) += crossing.offsets[j];
    for_each_known([indices = crossing.indices.address(0, 0),
                    values = crossing.values.address(0, 0), from = lines.values.data](
                       Index q, Index i, Index p) { indices[q] = i, values[q] = from[p]; });
    list_the_gaps(crossing);
    return crossing;
}

// Puts the entries for which is_held(line, index) at the end of each line's known ones.
template <class IsHeld> void move_held_out(KnownLines& lines, const IsHeld& is_held) {
    lines.for_each_slice(2 * cost::move, [&](Index first, Index end) {
        Index* const indices = lines.indices.address(0, 0);
        double* const values = lines.values.address(0, 0);
        std::vector<std::pair<Index, double>> held;
        for (Index i = first; i < end; ++i, held.clear()) {
            Index q = lines.offsets[i];
            for (Index p = q, last = lines.known_ends[i]; p < last; ++p)
                if (is_held(i, indices[p])) held.emplace_back(indices[p], values[p]);
                else indices[q] = indices[p], values[q++] = values[p];
            lines.fitted_ends[i] = q;
            for (const auto& [index, value] : held) indices[q] = index, values[q++] = value;
        }
    });
}

}  // namespace

KnownLines known_rows(const Panel& panel) {
    KnownLines lines = lines_as_stored(panel);
    return panel.is_by_rows() ? std::move(lines) : crossing_lines(lines);
}

KnownEntries::KnownEntries(const Panel& panel, bool center,
                           std::optional<std::vector<double>> divisors, Weights row_weights)
    : by_rows_(lines_as_stored(panel)), by_columns_(crossing_lines(by_rows_)), center_(center),
      weights_(std::move(row_weights)) {
    if (!panel.is_by_rows()) std::swap(by_rows_, by_columns_);
    units_.divisors = divisors.value_or(std::vector<double>());
    standardize(divisors && divisors->empty());
    measure_density();
}

void KnownEntries::standardize(bool measures_divisors) {
    std::vector<double> lengths(cols());
    units_.mean.resize(cols()), units_.divisors.resize(cols(), 1), column_weights_.resize(cols());
    by_columns_.for_each_slice(4 * cost::move, [&](Index first, Index end) {
        for (Index j = first; j < end; ++j) {
            const Index count = by_columns_.known(j),
                        *rows = by_columns_.indices.address(by_columns_.offsets[j], 0);
            double* const values = by_columns_.values.address(by_columns_.offsets[j], 0);
            double total = 0, mean = 0;
            for (Index p = 0; p < count; ++p) total += square(weight(rows[p]));
            for (int pass = 0; center_ && total > 0 && pass < 2; ++pass) {
                double rest = 0;
                for (Index p = 0; p < count; ++p)
                    rest += (values[p] - mean) * (square(weight(rows[p])) * (1 / total));
                mean += rest;
            }
            for (Index p = 0; p < count; ++p) values[p] = (values[p] - mean) * weight(rows[p]);
            const double length = rnla::norm<double>(column_view(values, count)),
                         spread = length / std::sqrt(total);
            // As for a complete matrix, a column that is constant but for rounding is left alone.
            if (measures_divisors && spread > 4 * eps<double> * std::abs(mean))
                units_.divisors[j] = spread;
            units_.mean[j] = mean, column_weights_[j] = total;
            lengths[j] = length / units_.divisors[j];
        }
    });
    norm_ = norm_of(lengths);
    units_.exponent = std::max(exponent_of(norm_), std::numeric_limits<double>::min_exponent);
    const double unit = std::ldexp(1.0, -units_.exponent);
    norm_ *= unit;
    by_columns_.for_each_slice(cost::move, [&](Index first, Index end) {
        double* const values = by_columns_.values.address(0, 0);
        for (Index j = first; j < end; ++j)
            for (Index p = by_columns_.offsets[j], last = by_columns_.known_ends[j]; p < last; ++p)
                values[p] = values[p] / units_.divisors[j] * unit;
    });
    by_rows_.for_each_slice(cost::move, [&](Index first, Index end) {
        double* const values = by_rows_.values.address(0, 0);
        for (Index i = first; i < end; ++i)
            for (Index p = by_rows_.offsets[i], last = by_rows_.known_ends[i]; p < last; ++p) {
                const Index j = by_rows_.indices.data[p];
                values[p] = (values[p] - units_.mean[j]) * weight(i) / units_.divisors[j] * unit;
            }
    });
}

void KnownEntries::measure_density() {
    double entries = 0, in_use[2] = {};
    for (const KnownLines* lines : {&by_rows_, &by_columns_})
        for (Index i = 0; i < lines->count(); ++i)
            entries += double(lines->fitted(i)) / 2,
                in_use[lines == &by_rows_] += lines->fitted(i) > 0;
    density_ = entries > 0 ? entries / (in_use[0] * in_use[1]) : 1;
}

Index KnownEntries::count() const {
    Index total = 0;
    for (Index j = 0; j < cols(); ++j) total += by_columns_.known(j);
    return total;
}

Index KnownEntries::hold_out(Index fold, Index folds, std::uint64_t key) {
    const auto is_drawn = [=, n = std::uint64_t(cols())](Index i, Index j) {
        const std::uint64_t bits = Random(key + std::uint64_t(i) * n + std::uint64_t(j)).next();
        return Index((bits >> 32) * std::uint64_t(folds) >> 32) == fold;
    };
    move_held_out(by_columns_, [&](Index j, Index i) { return is_drawn(i, j); });
    std::vector<char> is_spared(cols());
    Index count = 0;
    for (Index j = 0; j < cols(); ++j) {
        if ((is_spared[j] = by_columns_.fitted(j) == 0))
            by_columns_.fitted_ends[j] = by_columns_.known_ends[j];
        count += by_columns_.known(j) - by_columns_.fitted(j);
    }
    move_held_out(by_rows_, [&](Index i, Index j) { return is_drawn(i, j) && !is_spared[j]; });
    measure_density();
    return count;
}

void KnownEntries::fit_all() {
    for (KnownLines* lines : {&by_rows_, &by_columns_}) lines->fitted_ends = lines->known_ends;
    measure_density();
}

Panel residual_panel(const KnownLines& rows, const double* residuals) {
    return {{EntryType::float64, residuals, rows.count(), rows.length},
            SparsePattern{rows.indices.data, rows.offsets.data(), true, false, rows.stored()}};
}

}  // namespace rnla
