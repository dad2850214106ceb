// Real rows times one vector's worth of columns. A tile of entries is shifted and rounded in L1,
// and then used at once. In a fused sweep the second product lags by a panel, so that memory is
// read during both.
#pragma once

#include "rnla/kernels/isa/conversion.hpp"
#include "rnla/kernels/isa/panel_product.hpp"

namespace rnla::RNLA_ISA {

template <class R> struct DenseTiles {
    // A panel's two sets of sums fill three quarters of the registers.
    static constexpr int rows = 3 * panel_vectors;
    static constexpr Index cols = sweep_tile_cols, size = rows * cols;
    static_assert(rows <= sweep_tile_rows);

    // Stored entries of type S are shifted in this type.
    template <class S> using Wide = std::conditional_t<std::is_enum_v<S>, float, S>;

    // A whole tile, from rows `stride` apart. `fetched` leads to the entries of a later one.
    template <bool ByRow, bool Gaps, class S, class Entry = Wide<S>>
    static RNLA_INLINE void convert(const S* row, Index stride, Index fetched, Entry factor,
                                    Entry mark, const Entry* addends, const Entry* fills, R* tile) {
        constexpr Index lanes = width<Entry>, vectors = cols / lanes;
        typedef R Rounded __attribute__((vector_size(lanes * sizeof(R))));
        Vec<Entry> shared[vectors];
        RNLA_UNROLL for (Index v = 0; v < vectors; ++v) shared[v] =
            ByRow ? Vec<Entry>{} : load(addends + v * lanes);
#pragma GCC unroll 3
        for (Index r = 0; r < rows; ++r, row += stride, tile += cols) {
            RNLA_UNROLL for (Index v = 0; v < vectors; ++v) {
                if (v * lanes * sizeof(S) % 64 == 0) __builtin_prefetch(row + fetched + v * lanes);
                const Vec<Entry> entries = read_vector<Entry>(row + v * lanes);
                Vec<Entry> values =
                    ByRow ? entries * factor + addends[r] : entries * factor + shared[v];
                if constexpr (Gaps)
                    values = ((entries != entries) | (entries == mark))
                                 ? (ByRow ? fills[r] - Vec<Entry>{} : load(fills + v * lanes))
                                 : values;
                const Rounded rounded = __builtin_convertvector(values, Rounded);
                __builtin_memcpy(tile + v * lanes, &rounded, sizeof rounded);
            }
        }
    }

    // A tile at an edge, padded with zeros.
    template <class S, class Entry = Wide<S>>
    static RNLA_INLINE void convert_edge(const DenseSweep<R>& sweep, Index top, Index j,
                                         Index fetched, R* tile) {
        const S* in = static_cast<const S*>(sweep.entries) + top * sweep.row_stride + j;
        const Entry *addends = static_cast<const Entry*>(sweep.addends),
                    *fills = static_cast<const Entry*>(sweep.fills);
        const Index height = std::min<Index>(rows, sweep.rows - top),
                    count = std::min(cols, sweep.cols - j);
        const Entry factor = Entry(sweep.factor), mark = Entry(sweep.mark);
        std::fill_n(tile, size, R(0));
        for (Index r = 0; r < height; ++r, in += sweep.row_stride) {
            __builtin_prefetch(in + fetched), __builtin_prefetch(in + fetched + cols / 2);
#pragma GCC unroll 1
            for (Index c = 0; c < count; ++c) {
                const Index line = sweep.adds_by_row ? top + r : j + c;
                const Entry entry = read_one<Entry>(in + c);
                const bool is_gap = fills && (entry != entry || entry == mark);
                tile[r * cols + c] = R(is_gap ? fills[line] : entry * factor + addends[line]);
            }
        }
    }

    static RNLA_INLINE void gather(const R* tile, Index count, const R* in, Vec<R>* sums) {
#pragma GCC unroll 1
        for (Index c = 0; c < count; c += 4, tile += 4, in += 4 * width<R>) {
            RNLA_UNROLL for (int step = 0; step < 4; ++step) {
                const Vec<R> x = load(in + step * width<R>);
#pragma GCC unroll 12
                for (int r = 0; r < rows; ++r) sums[r] += tile[r * cols + step] * x;
            }
        }
    }

    static RNLA_INLINE void scatter(const R* tile, Index count, const Vec<R>* weights, R* out) {
#pragma GCC unroll 1
        for (Index c = 0; c < count; c += panel_vectors, out += panel_vectors * width<R>) {
            Vec<R> sums[panel_vectors] = {};
#pragma GCC unroll 12
            for (int r = 0; r < rows; ++r) {
                RNLA_UNROLL for (int v = 0; v < panel_vectors; ++v) sums[v] +=
                    tile[r * cols + c + v] * weights[r];
            }
            RNLA_UNROLL for (int v = 0; v < panel_vectors; ++v)
                store(out + v * width<R>, load(out + v * width<R>) + sums[v]);
        }
    }

    // One chain of additions along a panel: columns [j, end). `slot` goes round the ring of tiles.
    template <class S, bool Gaps, class Entry = Wide<S>>
    static __attribute__((noinline)) void along_panel(const DenseSweep<R>& sweep, Index top,
                                                      Index j, Index end, const R* given, R* found,
                                                      Index& slot) {
        const bool fused = sweep.kind == Sweep::fused, reads = top < sweep.rows;
        const Index slots = fused ? ceil_div(sweep.cols, cols) + 1 : 1;
        Vec<R> sums[rows] = {}, weights[rows] = {};
#pragma GCC unroll 12
        for (int r = 0; r < rows; ++r)
            if (given) weights[r] = load(given + r * width<R>);
        constexpr Index ahead = 256 / sizeof(S);
        const Index stride = sweep.row_stride, length = sweep.cols;
        const S* entries = static_cast<const S*>(sweep.entries) + top * stride;
        const Entry *addends = static_cast<const Entry*>(sweep.addends),
                    *fills = Gaps ? static_cast<const Entry*>(sweep.fills) : addends,
                    factor = Entry(sweep.factor), mark = Entry(sweep.mark);
        for (; j < end; j += cols) {
            R* tile = sweep.tiles + slot * size;
            slot = slot + 1 < slots ? slot + 1 : 0;
            const Index count = std::min(cols, end - j),
                        fetched = length < 4 * ahead   ? rows * stride
                                  : j + ahead < length ? ahead
                                                       : ahead - length + rows * stride;
            if (count < cols || top + rows > sweep.rows) {
                if (reads) convert_edge<S>(sweep, top, j, fetched, tile);
            } else if (sweep.adds_by_row) {
                convert<true, Gaps>(entries + j, stride, fetched, factor, mark, addends + top,
                                    fills + top, tile);
            } else {
                convert<false, Gaps>(entries + j, stride, fetched, factor, mark, addends + j,
                                     fills + j, tile);
            }
            if (given) scatter(sweep.tiles + slot * size, count, weights, sweep.out + j * width<R>);
            if (reads && sweep.kind != Sweep::scatter)
                gather(tile, count, sweep.in + j * width<R>, sums);
        }
#pragma GCC unroll 12
        for (int r = 0; r < rows; ++r)
            store(found + r * width<R>, load(found + r * width<R>) + sums[r]);
    }

    template <bool Gaps> static auto chain_for(EntryType type) {
        if constexpr (std::is_same_v<R, float>) {
            if (type == EntryType::float32) return along_panel<float, Gaps>;
            if (type == EntryType::float16) return along_panel<Half, Gaps>;
            if (type == EntryType::bfloat16) return along_panel<Brain, Gaps>;
        }
        return along_panel<double, Gaps>;
    }

    static void run(const DenseSweep<R>& sweep) {
        const bool fused = sweep.kind == Sweep::fused, scatters = sweep.kind == Sweep::scatter;
        const auto chain = sweep.fills ? chain_for<true>(sweep.type) : chain_for<false>(sweep.type);
        alignas(64) R given[rows * width<R>], found[rows * width<R>];
        for (Index top = 0, slot = 0; top < sweep.rows + (fused ? rows : 0); top += rows) {
            const Index reals = std::clamp<Index>(sweep.rows - top, 0, rows) * width<R>;
            const auto give = [&](const R* from) {
                std::fill(std::copy_n(from, reals, given), std::end(given), R(0));
            };
            if (scatters) give(sweep.in + top * width<R>);
            std::fill(std::begin(found), std::end(found), R(0));
            for (Index j = 0; j < sweep.cols; j += chain_length)
                chain(sweep, top, j, std::min(j + chain_length, sweep.cols),
                      scatters || (fused && top > 0) ? given : nullptr, found, slot);
            if (const R* weights = sweep.row_weights)
                for (Index r = 0; r < reals / width<R>; ++r) {
                    R* row = found + r * width<R>;
                    store(row, load(row) * (weights[top + r] * weights[top + r]));
                }
            if (fused) give(found);
            else if (!scatters)
                for (Index i = 0; i < reals; ++i) sweep.out[top * width<R> + i] += found[i];
        }
    }
};

}  // namespace rnla::RNLA_ISA
