// Measuring and rescaling the rows of a panel. A sparse one stays sparse.
#pragma once

#include "rnla/matrix/panel.hpp"

namespace rnla {

// Calls visit(row, column, entry as T) in the order of storage.
template <class T, class Visit> void for_each_stored(const Panel& a, const Visit& visit) {
    const bool by_rows = a.is_by_rows();
    const auto oriented = [&](Index outer, Index inner, T entry) {
        visit(by_rows ? outer : inner, by_rows ? inner : outer, entry);
    };
    if (a.is_sparse())
        return for_each_value(a.compressed<T>(), 0, by_rows ? a.rows : a.cols, oriented);
    const Converted<T> lines{by_rows ? StoredView(a) : a.transposed()};
    for (Index i = 0; i < lines.a.rows; ++i) {
        const ConstView<T> line = lines.row_range(i, 1).tile();
        for (Index j = 0; j < line.cols; ++j) oriented(i, j, line(0, j));
    }
}

// These throw NonFiniteInput.
std::vector<double> column_lengths(const Panel& a);
inline std::vector<double> row_lengths(const Panel& a) { return column_lengths(transposed(a)); }

// The `chosen` rows of A, or with damping those of [A, damp·I], in the type D. Row i of A is
// divided by divisors[i], unless that is zero.
template <class D>
Panel divided_rows(const Panel& a, const std::vector<double>& divisors,
                   const std::vector<Index>& chosen, double damp = 0);

template <class D> Panel divided_rows(const Panel& a, const std::vector<double>& divisors) {
    return divided_rows<D>(a, divisors, identity_order(a.rows));
}

}  // namespace rnla
