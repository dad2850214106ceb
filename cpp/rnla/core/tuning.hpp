// Block sizes and thresholds. Tests lower them to reach the large-input paths on small input.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

struct Tuning {
    double parallel_work = 2e5;  // flops below which a loop stays on one thread
    // Entries up to which AVX-512 loses more to its lower clock and longer remainders than it
    // gains.
    double small_problem = 65536;

    Index product_rows = 240;            // rows of the result in one task of a wide product
    Index product_width_bytes = 1024;    // and its width
    Index product_panel_bytes = 262144;  // the packed operand, which should stay in L2
    Index product_streams = 16;          // columns of a column-major operand read side by side
    Index product_slice = 16384;         // longest inner sum in one task, when the result is small

    Index gram_depth = 128;           // rows that the symmetric product packs together
    Index gram_block_rows = 192;      // the height of a block of its result, and twice its width
    Index gram_private_bytes = 2048;  // the longest row for which each task has a result of its own
    Index sparse_gram_rows = 512;  // the same depth for a sparse matrix: a dense tile stays in L2
    Index sweep_rows = 1536;       // rows in a task of a dense sweep
    Index sweep_cols = 4608;       // and its columns: a fused sweep must stay in L2

    Index least_single_entries = 1 << 20;  // from which single precision pays for its check
    Index lazy_gram_side = 3072;           // up to which a lazy matrix offers its Gram matrix

    Index stream_short_row = 2048;        // the longest row of which a stream drops nothing
    Index stream_band_entries = 1 << 25;  // of longer rows, converted to double precision at once

    Index tridiagonal_leaf = 24;  // the order at which divide and conquer stops dividing

    Index qr_block = 32;           // reflectors applied together
    Index qr_leaf_bytes = 393216;  // a block of rows of a tall QR, which should stay in L2

    Index jacobi_block = 32;       // columns in each half of a block pair
    Index jacobi_start_size = 12;  // least order at which an estimated starting rotation pays
    Index jacobi_gram_size = 24;   // and from which the Gram matrix gives it, unless A is graded
    int jacobi_sweeps = 40;

    Index sparse_slice_entries = 16384;    // fewest entries worth a task
    double sketched_selection_work = 2e8;  // m·n·k from which interp_decomp pivots on a sketch
};

inline Tuning tuning;

}  // namespace rnla
