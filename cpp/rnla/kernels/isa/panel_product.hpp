// The register-tiled matrix product. Entries of A are broadcast, so A needs no packing.
#pragma once

#include "rnla/kernels/isa/vector.hpp"

namespace rnla::RNLA_ISA {

// Six rows of this many vectors fill three quarters of the registers.
#if RNLA_VECTOR_BYTES == 64 || defined(__aarch64__)
constexpr int panel_vectors = 4;
#else
constexpr int panel_vectors = 2;
#endif

// Longest run of additions into one register. It bounds rounding errors, and keeps the tile of A
// in L1 while the panels pass.
constexpr Index chain_length = 256;

// How far down a column to prefetch.
template <class R> constexpr Index column_lookahead = 192 / sizeof(R);

template <class R> struct Tile {
    const R* a;
    Index a_row_stride, a_col_stride;
    const R* b;
    Index b_row_stride;
    R* c;
    Index c_row_stride;
    Index depth;
    R alpha, beta;
    Index lookahead;  // from an entry of A to one that a later tile will want
};

template <int Rows, int Vectors, int Parts, class R>
RNLA_INLINE void multiply_tile(const Tile<R>& tile) {
    Vec<R> sums[Rows][Vectors];
    RNLA_UNROLL for (int i = 0; i < Rows; ++i) {
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) sums[i][v] = Vec<R>{};
        __builtin_prefetch(tile.c + i * tile.c_row_stride + Vectors * width<R> - 1, 1);
    }
    const R *a = tile.a, *b = tile.b;
    const Index down = tile.a_row_stride, across = tile.a_col_stride, b_step = tile.b_row_stride;
    const Index lookahead = tile.lookahead;
    for (Index p = tile.depth; p > 0; --p, a += across) {
        __builtin_prefetch(a + lookahead);
        RNLA_UNROLL for (int part = 0; part < Parts; ++part, b += b_step) {
#ifdef RNLA_NEON
            // Loading both parts of each entry at once would leave too few registers for the sums.
            if (Parts > 1) asm volatile("" ::: "memory");
#endif
            Vec<R> row[Vectors];
            RNLA_UNROLL for (int v = 0; v < Vectors; ++v) row[v] = load(b + v * width<R>);
            RNLA_UNROLL for (int i = 0; i < Rows; ++i) {
                const R entry = a[i * down + part];
                RNLA_UNROLL for (int v = 0; v < Vectors; ++v) sums[i][v] += entry * row[v];
            }
        }
    }
    const R alpha = tile.alpha, beta = tile.beta;
    R* c = tile.c;
    const Index c_step = tile.c_row_stride;
    RNLA_UNROLL for (int i = 0; i < Rows; ++i, c += c_step) {
        RNLA_UNROLL for (int v = 0; v < Vectors; ++v) {
            R* out = c + v * width<R>;
            if (beta == 0) store(out, alpha * sums[i][v]);
            else store(out, beta * load(out) + alpha * sums[i][v]);
        }
    }
}

template <int Rows, int Vectors, int Parts, class R>
RNLA_INLINE void multiply_last_tile(const Tile<R>& tile, Index vectors) {
    if constexpr (Vectors > 0) {
        if (vectors == Vectors) multiply_tile<Rows, Vectors, Parts>(tile);
        else multiply_last_tile<Rows, Vectors - 1, Parts>(tile, vectors);
    }
}

// Rows [first, first + Rows) of C, across at most MaxVectors vectors at a time.
template <int Rows, int MaxVectors, class T>
__attribute__((noinline)) void multiply_rows(const PanelProduct<T>& product, Index first) {
    using R = Real<T>;
    constexpr int Parts = parts<T>;
    constexpr Index chain = chain_length / Parts;
    const ConstView<T>& a = product.a;
    Tile<R> tile;
    tile.a_row_stride = a.row_stride * Parts;
    tile.a_col_stride = a.col_stride * Parts;
    tile.b_row_stride = product.b_row_stride;
    tile.c_row_stride = product.c_row_stride;
    tile.alpha = product.alpha;
    for (Index p = 0; p < a.cols; p += chain) {
        tile.a = as_reals(a.address(first, p));
        tile.b = product.b + p * Parts * product.b_row_stride;
        tile.c = product.c + first * product.c_row_stride;
        tile.depth = std::min(chain, a.cols - p);
        tile.beta = p == 0 ? product.beta : R(1);
        Index vectors = product.width / width<R>;
        // By rows, each panel fetches one row of the next tile. By columns, all look down.
        const bool by_rows = a.col_stride == 1;
        tile.lookahead = !by_rows             ? column_lookahead<R>
                         : p + chain < a.cols ? chain_length
                                              : Rows * tile.a_row_stride - p * Parts;
        for (int panel = 1; vectors >= MaxVectors; vectors -= MaxVectors, ++panel) {
            multiply_tile<Rows, MaxVectors, Parts>(tile);
            tile.b += product.b_panel_stride;
            tile.c += MaxVectors * width<R>;
            if (by_rows && panel < Rows) tile.lookahead += tile.a_row_stride;
        }
        multiply_last_tile<Rows, MaxVectors - 1, Parts>(tile, vectors);
    }
}

// For a short sum, where setting up each tile would cost as much as its arithmetic.
// Returns the number of rows done.
template <bool ByColumns, class T>
__attribute__((noinline)) Index multiply_shallow(const PanelProduct<T>& product) {
    using R = Real<T>;
    constexpr int Parts = parts<T>;
    constexpr Index panel_width = panel_vectors * width<R>;
    const ConstView<T>& a = product.a;
    const Index down = (ByColumns ? 1 : a.row_stride) * Parts,
                across = (ByColumns ? a.col_stride : 1) * Parts;
    const Index rows = a.rows - (a.rows % 6 == 2 && a.rows > 2 ? 8 : a.rows % 6),
                panels = product.width / panel_width, b_step = product.b_panel_stride;
    Tile<R> first{as_reals(a.data),
                  down,
                  across,
                  product.b,
                  product.b_row_stride,
                  product.c,
                  product.c_row_stride,
                  a.cols,
                  product.alpha,
                  product.beta,
                  ByColumns ? column_lookahead<R> : 6 * down};
    for (Index i = 0; i < rows; i += 6, first.a += 6 * down, first.c += 6 * first.c_row_stride) {
        Tile<R> tile = first;
        for (Index panel = 0; panel < panels; ++panel, tile.b += b_step, tile.c += panel_width)
            multiply_tile<6, panel_vectors, Parts>(tile);
        multiply_last_tile<6, panel_vectors - 1, Parts>(tile,
                                                        product.width % panel_width / width<R>);
    }
    return rows;
}

template <class T> void multiply_panels(const PanelProduct<T>& product) {
    const Index rows = product.a.rows;
    Index i = 0;
    if (product.a.cols <= 64) {
        if (product.a.col_stride == 1) i = multiply_shallow<false>(product);
        else if (product.a.row_stride == 1) i = multiply_shallow<true>(product);
    }
    if (product.width == width<Real<T>>)  // a lone vector needs more rows to hide the latency
        for (; i + 8 <= rows; i += 8) multiply_rows<8, 1>(product, i);
    if constexpr (panel_vectors == 4)  // spare registers let more rows share each load of B
        if (product.width <= 3 * width<Real<T>>)
            for (; i + 8 <= rows; i += 8) multiply_rows<8, 3>(product, i);
    for (; i + 6 <= rows && rows - i != 8; i += 6) multiply_rows<6, panel_vectors>(product, i);
    for (; i + 4 <= rows; i += 4) multiply_rows<4, panel_vectors>(product, i);
    for (; i + 2 <= rows; i += 2) multiply_rows<2, panel_vectors>(product, i);
    if (i < rows) multiply_rows<1, panel_vectors>(product, i);
}

}  // namespace rnla::RNLA_ISA
