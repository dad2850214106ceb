// A sparse matrix that the library has built itself, in compressed columns.
#pragma once

#include <numeric>
#include <vector>

#include "rnla/core/interrupt.hpp"
#include "rnla/core/scalar.hpp"

namespace rnla {

// Each entry is stored once, and those of a column are in any order.
template <class T> struct SparseColumns {
    Index rows = 0;
    std::vector<Index> offsets = {0};
    std::vector<int> indices = {};
    std::vector<T> values = {};

    Index cols() const { return Index(offsets.size()) - 1; }
    Index entries() const { return offsets.back(); }

    // Calls visit(row, value).
    template <class Visit> void for_each_in(Index col, const Visit& visit) const {
        for (Index p = offsets[col]; p < offsets[col + 1]; ++p) visit(Index(indices[p]), values[p]);
    }
    // Calls visit(row, column, value).
    template <class Visit> void for_each(const Visit& visit) const {
        for (Index j = 0; j < cols(); ++j) {
            if (j % 4096 == 0) poll_interrupt();
            for_each_in(j, [&](Index i, T value) { visit(i, j, value); });
        }
    }

    // From terms(column, add), which calls add(row, value). Terms at one place are summed.
    template <class Terms>
    static SparseColumns by_columns(Index height, Index width, const Terms& terms, Index room = 0) {
        SparseColumns a{height};
        a.indices.reserve(room), a.values.reserve(room);
        std::vector<Index> place(height, -1);
        for (Index j = 0; j < width; ++j) {
            if (j % 256 == 0) poll_interrupt();
            terms(j, [&, first = a.entries()](Index i, T value) {
                if (place[i] >= first) return void(a.values[place[i]] += value);
                place[i] = Index(a.indices.size());
                a.indices.push_back(int(i)), a.values.push_back(value);
            });
            a.offsets.push_back(Index(a.indices.size()));
        }
        return a;
    }

    // From terms(add), which calls add(row, column, value), and is itself called twice.
    template <class Terms>
    static SparseColumns assemble(Index height, Index width, const Terms& terms) {
        SparseColumns all{height, std::vector<Index>(width + 2)};
        terms([&](Index, Index j, T value) { all.offsets[j + 2] += value != T(0); });
        std::partial_sum(all.offsets.begin(), all.offsets.end(), all.offsets.begin());
        all.indices.resize(all.entries()), all.values.resize(all.entries());
        terms([&](Index i, Index j, T value) {
            if (value == T(0)) return;
            const Index p = all.offsets[j + 1]++;
            all.indices[p] = int(i), all.values[p] = value;
        });
        return by_columns(
            height, width, [&](Index j, const auto& add) { all.for_each_in(j, add); },
            all.entries());
    }
};

}  // namespace rnla
