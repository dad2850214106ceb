// Narrow products with a real matrix that is shifted, and perhaps rounded to single precision, as
// it is read. No copy of it is made, and Aᴴ·A·X reads it once if its rows are contiguous and not
// too long.
#pragma once

#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla {

template <class T> bool can_sweep(const ConstView<T>& a) {
    return !is_complex<T> && (a.col_stride == 1 || a.row_stride == 1);
}

template <class T> bool can_fuse(const ConstView<T>& a) {
    return !is_complex<T> && a.col_stride == 1 && a.cols <= tuning.sweep_cols;
}

// out = S·in or Sᴴ·S·in, where S = factor·(A - offset). `offset` is absent, or has strides of 0
// and 1. `factor` is a power of two, which for entries that are rounded brings the norm near 1.
// Each vector's worth of columns takes a pass of its own. A fused sweep may weigh the rows of S.
template <class Entry, class R>
void sweep_dense(Sweep kind, ConstView<Entry> a, ConstView<Entry> offset, double factor,
                 ConstView<R> in, View<R> out, const Weights& weights = {});

}  // namespace rnla
