#include "rnla/core/tuning.hpp"

namespace rnla {

Tuning::Tuning() {
    parallel_work = 2e5;
    small_problem = 65536;
    product_rows = 240;
    product_width_bytes = 1024;
    product_panel_bytes = 262144;
    product_streams = 16;
    product_slice = 16384;
    gram_depth = 128;
    gram_block_rows = 192;
    gram_private_bytes = 2048;
    sparse_gram_rows = 512;
    sweep_rows = 1536;
    sweep_cols = 4608;
    least_single_entries = 1 << 20;
    lazy_gram_side = 3072;
    stream_short_row = 2048;
    tridiagonal_leaf = 24;
    qr_block = 32;
    qr_leaf_bytes = 393216;
    jacobi_block = 32;
    jacobi_start_size = 12;
    jacobi_gram_size = 24;
    jacobi_sweeps = 40;
    sparse_slice_entries = 16384;
    sketched_selection_work = 2e8;
}

Tuning tuning;

}  // namespace rnla
