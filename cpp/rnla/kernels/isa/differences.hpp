// The sums that the moments of columns are made of, in double precision.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// For a vector of columns, or for one.
template <class V, class S> RNLA_INLINE V read_doubles(const S* from) {
    if constexpr (std::is_same_v<V, double>) return *from;
    else return load_as<double>(from);
}

template <int Rows, bool Plain, class V, class R>
RNLA_INLINE void add_to_columns(const RowDifferences<R>& job, Index i, Index j) {
    const V shift = read_doubles<V>(job.shifts + j), zero{};
    V sums[4] = {};
    RNLA_UNROLL for (Index r = 0; r < Rows; ++r) {
        const Index place = (i + r) * job.stride + j;
        V step = read_doubles<V>(job.entries + place) - shift, weight = 1 - zero;
        if constexpr (!Plain) {
            if (job.weights)
                weight = job.weighs_entries ? read_doubles<V>(job.weights + place)
                                            : job.weights[i + r] - zero;
            if (job.skips_gaps)
                weight = step == step ? weight : zero, step = step == step ? step : zero;
            sums[3] += weight;
        }
        const V term = weight * step;
        sums[0] += term, sums[1] += term * step;
        // The squares of single precision cannot underflow.
        if constexpr (std::is_same_v<R, double>) sums[2] += term < zero ? -term : term;
    }
    RNLA_UNROLL for (Index kind = 0; kind < (Plain ? 3 : 4); ++kind) {
        if (kind == 2 && !std::is_same_v<R, double>) continue;
        double* out = job.sums + kind * job.sum_stride + j;
        const V sum = read_doubles<V>(out) + sums[kind];
        __builtin_memcpy(out, &sum, sizeof sum);
    }
}

template <int Rows, bool Plain, class R> void add_rows_to_moments(RowDifferences<R> job, Index i) {
    Index j = 0;
    for (; j + width<double> <= job.length; j += width<double>)
        add_to_columns<Rows, Plain, Vec<double>>(job, i, j);
    for (; j < job.length; ++j) {
        asm volatile("");  // these are too few to vectorise
        add_to_columns<Rows, Plain, double>(job, i, j);
    }
}

template <class R> void add_to_moments(const RowDifferences<R>& job) {
    const bool plain = !job.weights && !job.skips_gaps;
    Index i = 0;
    for (; i + 4 <= job.rows; i += 4)
        plain ? add_rows_to_moments<4, true>(job, i) : add_rows_to_moments<4, false>(job, i);
    for (; i < job.rows; ++i) add_rows_to_moments<1, false>(job, i);
}

}  // namespace rnla::RNLA_ISA
