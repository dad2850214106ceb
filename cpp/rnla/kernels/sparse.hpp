// Threaded products with a matrix in compressed rows, read in place.
#pragma once

#include <vector>

#include "rnla/core/interrupt.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// Tuned on bench/sparse.py.
namespace cost::sparse {
constexpr Index row = 4;               // in entries, even when it is empty
constexpr Index scatter_entries = 12;  // for each column, in a slice of a product
}  // namespace cost::sparse

// Throws std::invalid_argument unless every offset and index is in range. `capacity` is the
// length of the index and value arrays.
template <class T> void check_structure(const SparseRows<T>& s, Index capacity);

template <class T> Index entry_count(const SparseRows<T>& s) {
    return s.with_structure([&](auto offsets, auto) { return Index(offsets[s.rows]); });
}

template <class T> Index stored_entry_bytes(const SparseRows<T>& s) {
    return (s.wide_indices ? 8 : 4) + size_of(s.values ? entry_type<T> : s.converted.a.type);
}

// Calls visit(row, column, position) for the entries in rows [first, last).
template <class T, class Visit>
void for_each_entry(const SparseRows<T>& s, Index first, Index last, const Visit& visit) {
    s.with_structure([&](auto offsets, auto indices) {
        for (Index i = first; i < last; ++i)
            for (Index p = offsets[i], end = offsets[i + 1]; p < end; ++p)
                visit(i, Index(indices[p]), p);
    });
}

// Strictly, within each of rows [first, last).
template <class T> bool indices_ascend(const SparseRows<T>& s, Index first, Index last);

// Row boundaries that give each of `slices` about the same number of entries.
template <class T> std::vector<Index> balanced_slices(const SparseRows<T>& s, Index slices);

// A power of two. Each slice has a sum for every column, and needs entries enough to pay for those.
Index scatter_slices(Index entries, Index cols,
                     Index entries_per_column = cost::sparse::scatter_entries);

// What gives value p as [p], for so many from `first`. If they have to be converted, that lasts
// until this thread's next call.
template <class T> const T* values_at(const SparseRows<T>& s, Index first, Index count);

// Calls body(s with its values in place, first row, end row) on pieces of rows [first, last). Those
// of a piece stay in L1 between their conversion and their use.
template <class T, class Body>
void for_each_piece(const SparseRows<T>& s, Index first, Index last, const Body& body) {
    constexpr Index between_polls = 1 << 20;
    SparseRows<T> piece = s;
    for (Index end = first; first < last; first = end) {
        s.with_structure([&](auto offsets, auto) {
            if (s.values)
                end = std::lower_bound(offsets + first, offsets + last,
                                       offsets[first] + between_polls) -
                      offsets;
            else
                while (++end < last && offsets[end] - offsets[first] < converted_piece) {
                }
            if (offsets[first] / between_polls != offsets[end] / between_polls) poll_interrupt();
            piece.values = values_at(s, offsets[first], offsets[end] - offsets[first]);
        });
        body(piece, first, end);
    }
}

// Calls visit(row, column, value) for the entries in rows [first, last).
template <class T, class Visit>
void for_each_value(const SparseRows<T>& s, Index first, Index last, const Visit& visit) {
    for_each_piece(s, first, last, [&](const SparseRows<T>& piece, Index top, Index end) {
        for_each_entry(piece, top, end,
                       [&](Index i, Index j, Index p) { visit(i, j, piece.values[p]); });
    });
}

// out = S·in, Sᴴ·in or Sᴴ·S·in, by `kind`, where S is `s` or its conjugate. Unless it is a scatter,
// the rows of S·in may be multiplied by the squares of `weights`.
template <class T>
void sparse_multiply(const SparseRows<T>& s, bool conjugated, Sweep kind, ConstView<T> in,
                     View<T> out, const Weights& weights = {});

}  // namespace rnla
