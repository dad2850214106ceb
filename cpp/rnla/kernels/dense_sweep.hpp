// Narrow products with a real matrix that is filled, shifted and perhaps rounded to single
// precision as it is read. No copy of it is made, and Aᴴ·A·X reads it once if its rows are
// contiguous and not too long.
#pragma once

#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

template <class Entry> bool can_sweep(const StoredView& a) {
    return !is_complex<Entry> && is_floating(a.type) && scalar_type(a.type) == entry_type<Entry> &&
           !a.mask.data && (a.col_stride == 1 || a.row_stride == 1);
}

inline bool can_fuse(const StoredView& a) {
    return a.col_stride == 1 && a.cols <= tuning.sweep_cols;
}

// out = S·in or Sᴴ·S·in. For entries that are rounded, the factor of S brings its norm near 1.
// Each vector's worth of columns takes a pass of its own. A fused sweep may weigh the rows of S.
template <class Entry, class R>
void sweep_dense(Sweep kind, Converted<Entry> s, ConstView<R> in, View<R> out,
                 const Weights& weights = {});

}  // namespace rnla
