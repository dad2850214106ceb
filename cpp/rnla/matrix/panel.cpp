#include "rnla/matrix/panel.hpp"

#include "rnla/core/parallel.hpp"

namespace rnla {
namespace {

template <class From, class T> void write_dense(ConstView<From> a, View<T> out) {
    if constexpr (std::is_same_v<From, T>) return copy(a, out);
    if (a.row_major()) a = a.transposed(), out = out.transposed();
    const Index piece = ceil_div(1 << 16, std::max<Index>(a.rows, 1));
    parallel_ranges(a.cols, piece, cost::move * double(a.size()), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j) {
            const From* from = a.address(0, j);
            if (a.row_stride == 1 && out.row_stride == 1)
                std::transform(from, from + a.rows, out.address(0, j), entry_as<T, From>);
            else
                for (Index i = 0; i < a.rows; ++i) out(i, j) = entry_as<T>(from[i * a.row_stride]);
        }
    });
}

template <class From, class T>
void write_rows(const SparseRows<From>& s, bool sorted, Index row, Index col, View<T> out) {
    fill(out, T(0));
    const Index end = col + out.cols;
    s.with_structure([&](auto offsets, auto indices) {
        for (Index i = 0; i < out.rows; ++i) {
            auto first = indices + offsets[row + i], last = indices + offsets[row + i + 1];
            if (sorted && out.cols < s.cols) {
                first = std::lower_bound(first, last, col);
                last = std::lower_bound(first, last, end);
            }
            for (; first < last; ++first)
                if (*first >= col && *first < end)
                    out(i, *first - col) = entry_as<T>(s.values[first - indices]);
        }
    });
}

}  // namespace

Index Panel::stored_entries() const {
    return pattern ? entry_count(compressed<float>()) : rows * cols;
}

bool Panel::is_by_rows() const {
    return pattern ? !pattern->by_columns : dense<float>().row_major();
}

template <class T> void Panel::write(Index row, Index col, View<T> out) const {
    with_entry_type(type, [&](auto zero) {
        using From = decltype(zero);
        if (!pattern) write_dense(dense<From>().block(row, col, out.rows, out.cols), out);
        else if (is_by_rows()) write_rows(compressed<From>(), pattern->sorted, row, col, out);
        else write_rows(compressed<From>(), pattern->sorted, col, row, out.transposed());
    });
}

double frobenius_norm(const Panel& panel) {
    const Index count = panel.stored_entries();
    const Panel values =
        panel.pattern ? Panel{panel.type, panel.values, count, 1, 1, count} : panel;
    return with_entry_type(panel.type,
                           [&](auto zero) { return norm(values.dense<decltype(zero)>()); });
}

#define RNLA_INSTANTIATE(T) template void Panel::write(Index, Index, View<T>) const;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
