// Compressed rows times a block of vectors, vectorised across the block.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// The rows of a block that is larger than this are fetched so many entries ahead.
constexpr Index cached_bytes = 1 << 20, fetched_entries = 24;

// Prefetches the rows, of `bytes` each, that entries [first, end) will meet. Returns `end`.
template <class I>
__attribute__((noinline)) Index fetch_rows(const I* indices, Index first, Index end, Index bytes,
                                           const void* in, const void* out) {
    for (Index p = first; p < end; ++p)
        for (Index place = indices[p] * bytes, last = place + bytes; place < last; place += 64) {
            asm volatile("");  // or GCC finds that the function has no effect
            if (in) __builtin_prefetch(static_cast<const char*>(in) + place);
            if (out) __builtin_prefetch(static_cast<const char*>(out) + place, 1);
        }
    return end;
}

template <int Vectors, class T, class I> struct SparseSweep {
    using R = Real<T>;
    static constexpr Index stride = Vectors * width<R>;
    // Independent sums hide the latency of the additions.
    static constexpr int chains = Vectors <= 2 && !is_complex<T> ? 4 : 2;
    // A long row is summed in pieces, which bounds its rounding errors.
    static constexpr Index piece = 512;

    const T* values;
    const I* indices;
    bool conjugated;
    // Where the stored values and the indices of later entries are, and a value's size.
    const char* later_values;
    const I* later_indices;
    Index size;

    RNLA_INLINE T value(Index p) const { return conjugated ? conj(values[p]) : values[p]; }

    // The hardware loses track of these two streams among the scattered rows.
    RNLA_INLINE void fetch_ahead(Index p) const {
        __builtin_prefetch(later_values + p * size);
        __builtin_prefetch(later_indices + p);
    }

    RNLA_INLINE void add_entry(Vec<R>* sum, Index p, const R* in) const {
        const R* row = in + Index(indices[p]) * stride;
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) sum[v] =
            add_multiple(sum[v], value(p), load(row + v * width<R>));
    }

    RNLA_INLINE void gather(Index p, Index end, const R* in, Vec<R>* total) const {
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) total[v] = Vec<R>{};
        while (p < end) {
            const Index last = std::min(end, p + piece);
            Vec<R> sums[chains][Vectors] = {};
            for (; p + chains <= last; p += chains) {
                RNLA_UNROLL for (int c = 0; c < chains; ++c) add_entry(sums[c], p + c, in);
                fetch_ahead(p);
            }
            for (; p < last; ++p) add_entry(sums[0], p, in);
            RNLA_UNROLL for (int v = 0; v < Vectors; ++v) {
                RNLA_UNROLL for (int c = 1; c < chains; ++c) sums[0][v] += sums[c][v];
                total[v] += sums[0][v];
            }
        }
    }

    // All loads come before the stores, which they could not pass otherwise.
    template <int Count>
    RNLA_INLINE void scatter_group(Index p, const Vec<R>* block, R* out) const {
        fetch_ahead(p);
        R* rows[Count];
        Vec<R> sums[Count][Vectors];
        RNLA_UNROLL for (int c = 0; c < Count; ++c) {
            rows[c] = out + Index(indices[p + c]) * stride;
            RNLA_UNROLL for (int v = 0; v < Vectors; ++v) {
                sums[c][v] =
                    add_multiple(load(rows[c] + v * width<R>), conj(value(p + c)), block[v]);
            }
        }
        RNLA_UNROLL for (int c = 0; c < Count; ++c) {
            RNLA_UNROLL for (int v = 0; v < Vectors; ++v) store(rows[c] + v * width<R>, sums[c][v]);
        }
    }

    RNLA_INLINE void scatter(Index p, Index end, const Vec<R>* block, R* out) const {
        constexpr int group = Vectors == 1 ? 8 : Vectors == 2 ? 4 : 2;
        for (; p + group <= end; p += group) scatter_group<group>(p, block, out);
        for (; p + 2 <= end; p += 2) scatter_group<2>(p, block, out);
        if (p < end) scatter_group<1>(p, block, out);
    }

    static void run(const SparsePass<T>& pass) {
        const SparseRows<T>& s = pass.matrix;
        const I* indices = static_cast<const I*>(s.indices);
        // Values that are converted have to come a whole piece earlier.
        const void* stored = s.converted.a.values ? s.converted.a.values : s.values;
        const Index size = stored == s.values ? sizeof(T) : size_of(s.converted.a.type),
                    lead = stored == s.values ? 0 : 2 * converted_piece;
        const SparseSweep rows{s.values,
                               indices,
                               pass.conjugated,
                               static_cast<const char*>(stored) + lead * size + 2048,
                               indices + lead + 2048 / sizeof(I),
                               size};
        const I* offsets = static_cast<const I*>(pass.matrix.offsets);
        const R* in = as_reals(pass.in);
        R* out = as_reals(pass.out);
        const auto kind = pass.kind;
        // Short rows leave the processor no time to look ahead by itself.
        const Index entries = offsets[pass.matrix.rows];
        const bool far = pass.matrix.cols * stride * Index(sizeof(R)) > cached_bytes &&
                         entries < fetched_entries * pass.matrix.rows;
        Index fetched = offsets[pass.first];
        for (Index i = pass.first, last = pass.last; i < last; ++i) {
            const bool counts =
                kind == Sweep::scatter || !pass.row_weights || pass.row_weights[i] != 0;
            const Index begin = offsets[i], end = counts ? offsets[i + 1] : begin;
            if (far)
                fetched =
                    fetch_rows(rows.indices, fetched, std::min(end + fetched_entries, entries),
                               stride * Index(sizeof(R)), kind == Sweep::scatter ? nullptr : in,
                               kind == Sweep::gather ? nullptr : out);
            Vec<R> block[Vectors];
            if (kind == Sweep::scatter) {
                RNLA_UNROLL for (int v = 0; v < Vectors; ++v) block[v] =
                    load(in + i * stride + v * width<R>);
            } else {
                rows.gather(begin, end, in, block);
                if (const R* weights = pass.row_weights) {
                    RNLA_UNROLL for (int v = 0; v < Vectors; ++v) block[v] *=
                        weights[i] * weights[i];
                }
            }
            if (kind == Sweep::gather) {
                RNLA_UNROLL for (int v = 0; v < Vectors; ++v)
                    store(out + i * stride + v * width<R>, block[v]);
            } else {
                rows.scatter(begin, end, block, out);
            }
        }
    }
};

template <class T, int Vectors = 4> void sparse_sweep(const SparsePass<T>& pass) {
    if constexpr (Vectors > 1)
        if (pass.width * parts<T> < Vectors * width<Real<T>>)
            return sparse_sweep<T, Vectors - 1>(pass);
    if (pass.matrix.wide_indices) SparseSweep<Vectors, T, std::int64_t>::run(pass);
    else SparseSweep<Vectors, T, std::int32_t>::run(pass);
}

template <class T> void add_band_product(const BandProduct<T>& product) {
    using R = Real<T>;
    constexpr Index stride = band_vectors * width<R>;
    const std::int32_t *offsets = product.offsets, *indices = product.indices;
    const T* values = product.values;
    R* out = as_reals(product.out);
    for (Index i = 0, rows = product.rows; i < rows; ++i, out += stride) {
        Vec<R> sums[band_vectors] = {};
        for (Index p = offsets[i], end = offsets[i + 1]; p < end; ++p) {
            __builtin_prefetch(values + p + 1024 / sizeof(T));
            const R* row = as_reals(product.in) + indices[p] * stride;
            const T value = conj(values[p]);
            RNLA_UNROLL for (int v = 0; v < band_vectors; ++v) sums[v] =
                add_multiple(sums[v], value, load(row + v * width<R>));
        }
        RNLA_UNROLL for (int v = 0; v < band_vectors; ++v)
            store(out + v * width<R>, load(out + v * width<R>) + sums[v]);
    }
}

}  // namespace rnla::RNLA_ISA
