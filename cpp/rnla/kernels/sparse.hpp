// Threaded products with a matrix in compressed rows, read in place.
#pragma once

#include <vector>

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

// Tuned on bench/sparse.py.
namespace cost::sparse {
constexpr Index row = 4;  // in entries, even when it is empty
// A slice of a scatter has a result of its own, and needs this many entries for each row of that.
constexpr Index scatter_entries = 48;
}  // namespace cost::sparse

// Throws std::invalid_argument unless every offset and index is in range. `capacity` is the
// length of the index and value arrays.
template <class T> void check_structure(const SparseRows<T>& s, Index capacity);

template <class T> Index entry_count(const SparseRows<T>& s) {
    return s.with_structure([&](auto offsets, auto) { return Index(offsets[s.rows]); });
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

// Row boundaries that give each of `slices` about the same number of entries.
template <class T> std::vector<Index> balanced_slices(const SparseRows<T>& s, Index slices);

// Values to take in place of a matrix's own. They are multiplied by `factor` and rounded as they
// are read.
template <class T> struct RoundedValues {
    const Double<T>* values = nullptr;
    double factor = 1;
};

// out = S·in, Sᴴ·in or Sᴴ·S·in, by `kind`, where S is `s` or its conjugate. A fused sweep
// may weigh its rows.
template <class T>
void sparse_multiply(const SparseRows<T>& s, bool conjugated, Sweep kind, ConstView<T> in,
                     View<T> out, RoundedValues<T> rounded = {}, const Weights& weights = {});

}  // namespace rnla
