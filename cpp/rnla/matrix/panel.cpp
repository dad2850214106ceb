#include "rnla/matrix/panel.hpp"

namespace rnla {
namespace {

template <class T>
void write_rows(const SparseRows<T>& s, bool sorted, Index row, Index col, View<T> out) {
    fill(out, T(0));
    const Index end = col + out.cols;
    s.with_structure([&](auto offsets, auto indices) {
        for (Index i = 0; i < out.rows; ++i) {
            auto first = indices + offsets[row + i], last = indices + offsets[row + i + 1];
            if (sorted && out.cols < s.cols) {
                first = std::lower_bound(first, last, col);
                last = std::lower_bound(first, last, end);
            }
            const T* values = values_at(s, first - indices, last - first);
            for (; first < last; ++first)
                if (*first >= col && *first < end) out(i, *first - col) = values[first - indices];
        }
    });
}

}  // namespace

Index Panel::stored_entries() const {
    return pattern ? entry_count(compressed<float>()) : rows * cols;
}

StoredView Panel::stored_values() const {
    return pattern ? compressed<float>().converted.a.block(0, 0, 1, stored_entries())
                   : StoredView(*this);
}

template <class T> void Panel::write(Index row, Index col, View<T> out) const {
    if (!pattern) Converted<T>{block(row, col, out.rows, out.cols)}.write(out);
    else if (is_by_rows()) write_rows(compressed<T>(), pattern->sorted, row, col, out);
    else write_rows(compressed<T>(), pattern->sorted, col, row, out.transposed());
}

Panel transposed(Panel a) {
    static_cast<StoredView&>(a) = a.transposed();
    if (a.pattern) a.pattern->by_columns = !a.pattern->by_columns;
    return a;
}

double frobenius_norm(const Panel& panel, bool skips_gaps) {
    const StoredView values = panel.stored_values();
    return with_entry_type(panel.type, [&](auto zero) {
        using T = decltype(zero);
        if (!skips_gaps) return norm(Converted<T>{values});
        const std::vector<T> zeros(values.rows);
        return norm(Converted<T>{values, nullptr, zeros.data(), 1, true});
    });
}

#define RNLA_INSTANTIATE(T) template void Panel::write(Index, Index, View<T>) const;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
