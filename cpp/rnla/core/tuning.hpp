// Block sizes and thresholds. Tests lower them to reach the large-input paths on small input.
#pragma once

#include "rnla/core/scalar.hpp"

namespace rnla {

struct Tuning {
    Tuning();  // in a file of its own, so that a changed value rebuilds only that

    double parallel_work;  // flops below which a loop stays on one thread
    // Entries up to which AVX-512 loses more to its lower clock and longer remainders than it
    // gains.
    double small_problem;

    Index product_rows;         // rows of the result in one task of a wide product
    Index product_width_bytes;  // and its width
    Index product_panel_bytes;  // the packed operand, which should stay in L2
    Index product_streams;      // columns of a column-major operand read side by side
    Index product_slice;        // longest inner sum in one task, when the result is small

    Index gram_depth;          // rows that the symmetric product packs together
    Index gram_block_rows;     // the height of a block of its result, and twice its width
    Index gram_private_bytes;  // the longest row for which each task has a result of its own
    Index sparse_gram_rows;    // the same depth for a sparse matrix: a dense tile stays in L2
    Index sweep_rows;          // rows in a task of a dense sweep
    Index sweep_cols;          // and its columns: a fused sweep must stay in L2

    Index least_single_entries;  // from which single precision pays for its check
    Index
        lazy_gram_side;  // up to which a lazy matrix offers its Gram matrix, or more if it is long

    Index stream_short_row;  // the longest row of which a stream drops nothing

    Index tridiagonal_leaf;  // the order at which divide and conquer stops dividing

    Index qr_block;       // reflectors applied together
    Index qr_leaf_bytes;  // a block of rows of a tall QR, which should stay in L2

    Index jacobi_block;       // columns in each half of a block pair
    Index jacobi_start_size;  // least order at which an estimated starting rotation pays
    Index jacobi_gram_size;   // and from which the Gram matrix gives it, unless A is graded
    int jacobi_sweeps;

    Index sparse_slice_entries;      // fewest entries worth a task
    double sketched_selection_work;  // m·n·k from which interp_decomp pivots on a sketch
};

extern Tuning tuning;

}  // namespace rnla
