#include "rnla/operators/entries.hpp"

namespace rnla {

template <class T> void Entries<T>::write(Index row, Index col, View<T> out) const {
    if (!is_sparse()) {
        copy(dense.block(row, col, out.rows, out.cols), out);
        scale_rows(out.transposed(), column_weights, col);
        return scale_rows(out, row_weights, row);
    }
    fill(out, T(0));
    const Index end = row + out.rows;
    if (!transposed)
        return for_each_entry(sparse, row, end,
                              [&](Index i, Index j, Index p) { out(i - row, j) = value(i, j, p); });
    sparse.with_structure([&](auto offsets, auto indices) {
        for (Index j = 0; j < sparse.rows; ++j) {
            auto first = indices + offsets[j], last = indices + offsets[j + 1];
            if (sorted)
                first = std::lower_bound(first, last, row),
                last = std::lower_bound(first, last, end);
            for (; first < last; ++first)
                if (*first >= row && *first < end)
                    out(*first - row, j) = value(*first, j, first - indices);
        }
    });
}

#define RNLA_INSTANTIATE(T) template struct Entries<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
