// Measuring and rescaling the rows of a panel. A sparse one stays sparse.
#pragma once

#include "rnla/matrix/panel.hpp"

namespace rnla {

// Calls visit(row, column, entry as T) in the order of storage.
template <class T, class Visit> void for_each_stored(const Panel& a, const Visit& visit) {
    with_entry_type(a.type, [&](auto zero) {
        using From = decltype(zero);
        const bool by_rows = a.is_by_rows();
        const auto oriented = [&](Index outer, Index inner, From entry) {
            visit(by_rows ? outer : inner, by_rows ? inner : outer, entry_as<T>(entry));
        };
        if (a.is_sparse()) {
            const SparseRows<From> s = a.compressed<From>();
            return for_each_entry(s, 0, s.rows,
                                  [&](Index i, Index j, Index p) { oriented(i, j, s.values[p]); });
        }
        const ConstView<From> dense = by_rows ? a.dense<From>() : a.dense<From>().transposed();
        for (Index i = 0; i < dense.rows; ++i)
            for (Index j = 0; j < dense.cols; ++j) oriented(i, j, dense(i, j));
    });
}

// Without a copy.
Panel transposed(Panel a);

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
