// The symmetric product, on rows that are centred as they are packed.
#pragma once

#include "rnla/kernels/isa/panel_product.hpp"

namespace rnla::RNLA_ISA {

// Copies a block of at most one strip's width, and pads it with zeros.
template <class T> RNLA_INLINE void copy_to_strip(const ConstView<T>& block, Real<T>* strip) {
    constexpr Index line = strip_width<Real<T>>;
    if (block.cols * parts<T> < line) std::fill_n(strip, block.rows * line, Real<T>(0));
    const Index rows = block.rows, down = block.row_stride;
    for (Index j = 0; j < block.cols; ++j) {
        const T* in = block.address(0, j);
        Real<T>* out = strip + j * parts<T>;
#pragma GCC unroll 4
        for (Index p = 0; p < rows; ++p) __builtin_memcpy(out + p * line, in + p * down, sizeof(T));
    }
}

template <class T> void pack_strips(const StripPacking<T>& packing) {
    using R = Real<T>;
    constexpr Index line = strip_width<R>, columns = line / parts<T>;
    const ConstView<T> a = packing.a;
    const T* row_shifts = packing.row_shifts;
    const R* row_weights = packing.row_weights;
    Vec<R> real_lanes{};
    for (Index lane = 0; lane < width<R>; lane += parts<T>) real_lanes[lane] = 1;
    const Index height = a.col_stride == 1 ? packed_rows : a.rows,
                fetched = a.cols < 16 * columns ? height * a.row_stride * parts<T> : 4 * line;
    for (Index top = 0; top < a.rows; top += height)
        for (Index j = 0; j < a.cols; j += columns) {
            const Index rows = std::min(height, a.rows - top), cols = std::min(columns, a.cols - j);
            R *strip = packing.strips + j / columns * packing.strip_stride + top * line,
              *sums = packing.sums + j * parts<T>;
            const bool whole = a.col_stride == 1 && cols == columns;
            if (!whole) copy_to_strip(a.block(top, j, rows, cols), strip);
            const R* in = whole ? as_reals(a.address(top, j)) : strip;
            const Index down = whole ? a.row_stride * parts<T> : line;
            for (Index v = 0; v < line; v += width<R>) {
                Vec<R> shift = load(packing.column_shifts + j * parts<T> + v), sum{};
                for (Index p = 0; p < rows; ++p) {
                    __builtin_prefetch(in + p * down + fetched);
                    if (row_shifts) shift = add_multiple(Vec<R>{}, row_shifts[top + p], real_lanes);
                    Vec<R> entries = load(in + p * down + v) - shift;
                    if (row_weights) entries *= row_weights[top + p];
                    store(strip + p * line + v, entries);
                    sum += entries;
                }
                store(sums + v, load(sums + v) + sum);
            }
        }
}

template <class P> RNLA_INLINE Vec<P> add_product(Vec<P> sum, P entry, Vec<P> row) {
    if constexpr (rows_in<P> == 1) {
        return sum + entry * row;
    } else {
        const Vec<P> pair = entry - Vec<P>{};
#if defined(RNLA_TARGET) && RNLA_VECTOR_BYTES == 64
        // As an intrinsic, it would let the compiler assume VNNI in all the other kernels.
        asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(pair), "v"(row));
        return sum;
#elif defined(RNLA_TARGET)
        return sum + Vec<P>(_mm256_madd_epi16(__m256i(pair), __m256i(row)));
#elif defined(__SSE2__) && RNLA_VECTOR_BYTES == 16
        return sum + Vec<P>(_mm_madd_epi16(__m128i(pair), __m128i(row)));
#elif defined(RNLA_NEON)
        const int16x8_t both = vreinterpretq_s16_s32(pair);
        return vmlal_laneq_s16(vmlal_laneq_s16(sum, vmovn_s32(row), both, 0), vshrn_n_s32(row, 16),
                               both, 1);
#else
        const auto lower = [](Vec<P> words) {
            return Vec<P>(Vec<std::uint32_t>(words) << 16) >> 16;
        };
        return sum + lower(pair) * lower(row) + (pair >> 16) * (row >> 16);
#endif
    }
}

// The sums of a tile fill three quarters of the registers, or half where few are left for products.
constexpr int gram_tile_rows = 2 * panel_vectors;
template <class P> constexpr int gram_tile_vectors = rows_in<P> > 1 && panel_vectors == 2 ? 2 : 3;

template <int Vectors, class P, class R>
__attribute__((noinline)) void add_gram_tile(const GramBlock<P, R>& block, Index i, Index j) {
    constexpr Index line = strip_width<P>;
    const auto column = [&](Index index) {
        return block.strips + index / line * block.strip_stride + index % line;
    };
    const P *a = column(i), *b[Vectors];
    R* c = block.c + i * block.c_stride + j;
    Vec<P> sums[gram_tile_rows][Vectors];
    RNLA_UNROLL for (int v = 0; v < Vectors; ++v) {
        b[v] = column(j + v * width<P>);
        RNLA_UNROLL for (int r = 0; r < gram_tile_rows; ++r) {
            sums[r][v] = Vec<P>{};
            __builtin_prefetch(c + r * block.c_stride + v * width<P>, 1);
        }
    }
#pragma GCC unroll 2
    for (Index p = 0, end = block.depth * line; p < end; p += line) {
        __builtin_prefetch(a + p + 8 * line);
        Vec<P> row[Vectors];
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) row[v] = load(b[v] + p);
        RNLA_UNROLL for (int r = 0; r < gram_tile_rows; ++r) {
            RNLA_UNROLL for (int v = 0; v < Vectors; ++v) sums[r][v] =
                add_product(sums[r][v], a[p + r], row[v]);
        }
    }
    RNLA_UNROLL for (int r = 0; r < gram_tile_rows; ++r, c += block.c_stride) {
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) {
            P found[width<P>];
            store(found, sums[r][v]);
            RNLA_UNROLL for (Index part = 0; part < width<P>; part += width<R>) {
                R* const out = c + v * width<P> + part;
                store(out, load(out) + load_as<R>(found + part));
            }
        }
    }
}

// The columns of a tile stay in L1, while the rows come from L2.
template <class P, class R> void add_gram_block(const GramBlock<P, R>& block) {
    constexpr int most = gram_tile_vectors<P>;
    for (Index j = block.left; j < block.right; j += most * width<P>) {
        const Index end = std::min(block.right, j + most * width<P>);
        for (Index i = block.top; i < std::min(block.bottom, end); i += gram_tile_rows) {
            const Index first = std::max(j, i - i % width<P>),
                        vectors = ceil_div(end - first, width<P>);
            if (vectors == most) add_gram_tile<most>(block, i, first);
            else if (vectors == 2) add_gram_tile<2>(block, i, first);
            else add_gram_tile<1>(block, i, first);
        }
    }
}

}  // namespace rnla::RNLA_ISA
