// What things cost, and the sizes that follow from that. Plans and schedules take their figures
// from here, and the sizes that tests lower are in tuning.hpp. Rounding margins stay with each
// certificate.
//
// The unit is a flop of a large matrix product. Each group says where its figures come from:
// "counted" from the algorithm, or "tuned" by timing on two x86-64 cores. It then names the suites
// of bench/ to run after a change.
#pragma once

#include <algorithm>

#include "rnla/core/scalar.hpp"

namespace rnla::cost {

// Moving one element through memory: about the ratio of a core's arithmetic to its bandwidth.
constexpr double move = 16;

// A Fourier transform by convolution, in real transforms of the convolution's length. Counted: four
// of them, and as much as two more for the passes between.
constexpr double chirp_transforms = 6;

// Dense products. Tuned: products, factor.
namespace product {
// In multiply-adds for each element: packing B along or across its rows, writing C across its
// rows, and streaming as B a large operand that only A streams well.
constexpr double pack_along = 4, pack_across = 10, write_across = 16, stream_as_b = 16;
constexpr Index streamed_panels = 16;  // that operand's least size, in packed panels
constexpr Index narrowest = 8;         // fewer columns take as long as this many

// Columns of a column-major A in one call of the kernel, in units of tuning.product_streams.
constexpr Index streams_if_cached = 8, streams_if_many_panels = 4, streams_if_few_panels = 2;
constexpr Index many_panels = 4, cached_column_bytes = 256;
// Entries in a strip of A that is used twice, and its greatest depth if shifted.
constexpr Index summed_strip = 24576, shifted_strip = 8192, shifted_depth = 512;
constexpr Index row_unit = 24;  // counted: a multiple of each height of a register tile

// Rows in a task, in units of tuning.product_rows.
constexpr Index height_if_streamed = 9, height_if_narrow = 4, height_if_wide = 2;
// Tasks in a product, by whether it has `large` times the work that is worth a thread.
constexpr Index few_tasks = 2, many_tasks = 8;
constexpr double large = 100;
// Cutting along the inner sum. In units of tuning.product_slice: the largest result, and all the
// partial results together. Then the shortest slice, for the result's short side.
constexpr Index sliced_result = 8, partial_results = 256;
constexpr Index shortest_slice(Index side) { return 8 * side + 56; }
constexpr Index summed_entries = 4096;  // of the partial results, in a task that adds them
// Entries and least rows in a task of a product in place.
constexpr Index in_place_entries = 4096, in_place_rows = 192;
// A Gram matrix goes in this many panels of columns, unless they would be narrower than this.
constexpr Index gram_panels = 8, gram_panel_width = 32;
constexpr Index packed_gram_columns = 96, packed_gram_rows = 2048;  // from which packing pays
}  // namespace product

// The symmetric product. Tuned: pca, sweep.
namespace gram {
// Tasks that have results of their own: their number, their entries in all, and a task's panels.
constexpr Index most_sums = 32, private_entries = 1 << 19, panels_in_a_sum = 7;
constexpr Index panels_in_a_round = 256;
constexpr Index shift_rows = 256;  // whose means stand in for the true ones
// Packing a row, and writing the result, take as long as so many more columns and rows.
constexpr Index packing_columns = 60, result_rows = 200;
constexpr Index shared_panels = 8;            // packed at a time, where all tasks share them
constexpr Index panels_between_carries = 16;  // this bounds the rounding errors
}  // namespace gram

// The means and lengths of dense columns. Tuned: pca.
namespace moments {
// A task's most columns, and least entries. A column's rows go to at most so many tasks.
constexpr Index width = 1024, least_entries = 1 << 16, most_bands = 64;
constexpr Index rows_for_a_sample = 128;    // for each one that goes into the first shift
constexpr Index rows_between_carries = 64;  // this bounds the rounding errors
}  // namespace moments

// The Gram matrix of a sparse matrix. Tuned: pca, sweep.
namespace sparse_gram {
// By tiles: sorting an entry, its product with a cache line, and adding such a line to the result.
constexpr double tiled_entry = 600, vector = 40, tile_row = 150;
// By pairs: sorting an entry twice and finding its row, and one product.
constexpr double paired_entry = 1500, pair = 90;
// Cutting a panel out of a column: by bisection, or for each entry if they are not sorted.
constexpr double search = 4000, scan = 40;
constexpr double result_entry = 300;
constexpr Index panel_entries = 32768, panel_entries_per_column = 16;  // for pairs
constexpr Index shared_panels = 8, paired_columns = 32, terms_between_carries = 128;
}  // namespace sparse_gram

// Narrow dense products that shift or round the entries. Tuned: dense.
namespace sweep {
constexpr Index most_vectors = 2;  // of columns, beyond which a general product is quicker
constexpr Index tasks = 16, least_rows = 96, entries_in_a_round = 1 << 24;
}  // namespace sweep

// A dense matrix in memory. Tuned: dense, cliffs.
namespace dense {
constexpr Index tiny_entries = 1 << 15;  // looks at the basis cost more than the products
constexpr Index cached_bytes = 1 << 21;  // stays in cache between products
constexpr Index small_block = 4;         // the block for the first, and the least for the second
constexpr Index streamed_reals = 8;      // the least block that hides a read from memory
constexpr Index blocks_to_widen = 16;
constexpr double shifting_loss = 1.4;        // unless a sweep shifts while it waits for memory
constexpr double fused_rounded_share = 0.4;  // see forecast::rounded_share
// A panel of rows has to stay in L2 between its two products.
constexpr Index longest_fused_row_bytes = 16384, panel_bytes = 262144, panel_rows = 192;
constexpr Index least_lone_row = 64;  // from which a lone vector is multiplied along the rows
// Panels add to separate sums: at most so many, of so many entries in all.
constexpr Index most_sums = 32, sum_entries = 1 << 20;
}  // namespace dense

// A sparse matrix in memory. Tuned: sparse.
namespace sparse {
constexpr Index entry = 4;  // in entries of a dense matrix
constexpr Index row = 4;    // in entries, even when it is empty
constexpr Index least_block = 4;
constexpr Index fused_aspect = 16;  // from which one pass beats two, whatever stays in cache
// A slice of a scatter has a result of its own, and needs this many entries for each row of that.
constexpr Index scatter_entries = 48;
constexpr Index most_scatter_slices = 64, most_gather_slices = 256;
constexpr Index fetched_entries = 24,
                cached_bytes = 1 << 20;  // rows of a larger block are fetched ahead
constexpr Index long_column = 100;       // entries, from which products outweigh orthogonalisation
constexpr Index cached_columns = 64;     // of the short side: what Lanczos would keep in cache
constexpr Index rounded_entries = 256;   // converted to single precision at a time
constexpr double affordable_distance = 1e11;  // a few seconds
}  // namespace sparse

// Someone else's products. These are guesses: nothing is known of them.
namespace callback {
constexpr Index block = 4;
constexpr Index entries_per_row = 1000;  // matrix-free usually means cheaper than dense
}  // namespace callback

// Matrices on disk or on a cluster, where a pass costs more than its arithmetic. Tuned: large.
namespace passes {
constexpr Index block = 32, block_unit = 8, rounded_block = 16;
static_assert(block != rounded_block, "the plan tells the two kinds of pass apart by these");
constexpr double at_hand = 1;  // the cost of a widened Gram matrix that is there already
// Blocks that a Lanczos basis holds beyond k columns. With one side it has no long vectors.
constexpr Index one_sided_blocks = 10, two_sided_blocks = 4;
}  // namespace passes

// Stacks of small SVDs. Tuned: jobs.
namespace stack {
constexpr bool fits_a_lane(Index rows, Index cols, Index parts) {
    return rows <= 512 && (rows + cols) * cols * parts <= 6400;
}
constexpr bool is_quicker_alone_in_a_lane(Index rows, Index cols) {
    return cols <= 12 && rows * cols <= 400;
}
constexpr double member(double rows, double cols) { return 30 * (rows + 8) * cols * (cols + 8); }
constexpr double task = 4e6, longest_task = 4e9;
constexpr Index least_members = 8;  // that share out better than the work on each one does
}  // namespace stack

// Block Lanczos. The terms are counted, and their factors tuned: dense, sparse, cliffs.
namespace lanczos {
// A product with w columns takes as long as w and the operator's block would, with these weights.
constexpr double width_weight = 0.6, block_weight = 1.25;
constexpr double step_overhead = 4e6, usual_looks = 4;
// Orthogonalising a block takes this many products with the basis and with this many blocks.
constexpr double orthogonalization_products = 3;
constexpr Index orthogonalization_blocks = 4;
// A look at the Ritz values: its reduction is slower than a product, and its iteration is scalar.
constexpr double look_products = 5, look_per_entry = 3000;
// Long vectors are not kept if a product with them, and with this many more, would cost this
// share of one with A.
constexpr Index upkeep_columns = 64;
constexpr double upkeep_share = 0.25;
constexpr Index blocks_to_widen = 8;  // where the operator has no figure of its own
// Columns in the basis before a restart, and after it.
constexpr Index capacity(Index k, Index width) {
    return 3 * k + std::max<Index>(4 * width, std::min<Index>(16 * width, 128));
}
constexpr Index kept(Index k, Index limit) { return k + (limit - k) / 3; }
constexpr Index first_look(Index k, Index width) { return k + k / 3 + 3 * width; }
}  // namespace lanczos

// The spacing of looks at the Ritz values. Tuned: dense, cliffs.
namespace looks {
constexpr double longest_wait = 0.4;       // as a share of the columns so far
constexpr double first_pace = 3;           // most columns for a triplet: the start is slow
constexpr double forecast_share = 0.85;    // look a little before the forecast
constexpr Index first_early_step = 3;      // for a plan that may switch; then at twice the steps
constexpr double work_with_forecast = 12;  // or after this many looks' worth of growth
}  // namespace looks

// Lanczos for eigenpairs. Tuned: jobs.
namespace eigen {
constexpr Index usual_columns(Index k) { return 3 * k + 48; }
constexpr Index least_columns(Index k) { return 2 * k + 16; }  // that a cap on the steps must allow
constexpr Index blocks_to_widen = 6;
constexpr double narrow_loss = 2, upkeep_products = 6;  // beside large products
constexpr Index most_products = 100000;                 // where the caller sets no cap
constexpr Index most_direct_order = 6000;  // at which a sparse matrix that is stuck is made dense
constexpr Index fills_before_growth = 8, most_basis_growth = 4, most_basis_entries = 1 << 26;
// A polynomial is chosen after so many steps, unless the residuals are nearly there.
constexpr Index steps_to_choose = 9;
inline double nearly_done(double tol) { return std::min(1e-3, 1e3 * tol); }
// Its cut has so many values beyond it. With `crowd` times that, a run would restart often.
constexpr double values_beyond_cut(Index k) { return 2 * double(k) + 16; }
constexpr double crowd = 8;
// Added to the Ritz values' span at the far end, and to their lead over the cut at the near end.
constexpr double far_margin = 0.01, top_margin = 0.25;
// Rounding errors grow by the first. The second bounds a degree by the one that has been explored.
constexpr double most_amplification = 100, most_growth = 1.5;
constexpr double most_lag = 3;  // the degree that the kth value needs, over that explored
// A run this long in a cluster, which is so much narrower than the gap under it, is filtered too.
constexpr Index steps_in_a_cluster = 40;
constexpr double cluster_gap = 10, cluster_amplification = 1e8;
constexpr Index least_steps_left = 200;
// The columns within which the wanted values must have passed the cut.
constexpr Index patience(Index k, Index width) { return 8 * lanczos::capacity(k, width); }
// Mending given vectors: the most steps, and what one gains until that has been seen.
constexpr double mending_steps = 6, first_gain = 30;
constexpr Index least_warm_iterations = 2;
// The pairs to project out at once. The dense eigensolver finds any number of a small matrix's.
constexpr Index most_dominant(Index k, Index n) {
    return n <= most_direct_order / 2 ? n : 2 * k + 1024;
}
}  // namespace eigen

// Least squares. The terms are counted, and their factors tuned: jobs.
namespace least_squares {
constexpr double columns_in_a_pass = 20;  // a product with few columns waits for memory
constexpr double qr_loss = 1.6, qr_columns = 200, gram_passes = 6, overhead = 2e6;
// A sketch's rows for each column, what adding an entry to it costs, and the share of the digits
// that its iteration has to find.
constexpr Index sketch_ratios[] = {8, 12, 16}, least_sketch_rows = 256;
constexpr double sketch_entry = 400, sketch_digits = 0.8;
constexpr Index sketch_band = 131072, sketch_panel_bytes = 128;  // of a dense matrix, at a time
// The Gram route is tried on a sample if it costs this share of the next. The sample has so many
// rows for each column, and the matrix so many times its rows.
constexpr double dear_failure = 0.1;
constexpr Index trial_ratio = 2, rows_to_a_trial = 8;
// QR by blocks: the runs of rows with triangles of their own, and the rows in a block. Past some
// order, one block is too long a task and threads well by itself.
constexpr Index qr_runs(Index m, Index n) {
    Index runs = 1;
    while (n <= 1536 && 2 * runs * (8 * n + 256) <= m && runs < (n <= 256 ? 32 : 4)) runs *= 2;
    return runs;
}
constexpr Index qr_rows(Index n, Index runs) {
    return runs == 1 ? 4096 : std::max<Index>(1024, 32768 / n);
}
constexpr Index steps_in_a_round = 100, most_rounds = 8, most_steps = 2000;
// A wide sparse matrix may be copied for QR if that is small, or about as large as its triangle.
constexpr bool may_be_dense(double entries, double side) {
    return entries <= std::max(3e7, 4 * side * side);
}
}  // namespace least_squares

// The truncated SVD that a CUR decomposition chooses from. Tuned on the public matrices: jobs.
namespace cur {
constexpr Index rank(Index k) { return 2 * k + 4; }
constexpr double tol = 0.02;
}  // namespace cur

// Blocked QB. The terms are counted, and their factors tuned: sketch.
namespace qb {
constexpr Index least_block = 16;
// A look is an SVD of A·V: this many products for each of its rows, and for each of its columns.
constexpr Index look_per_row = 5, look_per_column = 25;
}  // namespace qb

// The methods that do not iterate. The terms are counted, and their factors tuned: cliffs, pca.
namespace direct {
// All the eigenvalues of a matrix of order n, and k vectors.
// `term` is the flops in a multiply-add, and `scalar` how many a step of scalar double work is
// worth.
constexpr double eigen(double n, double k, double term = 2, double scalar = 1) {
    return n * n * (term * (3 * n + 2.5 * k) + 4000 * scalar);
}
constexpr double gram_overhead = 5e7;  // whatever the size
// A QR factorisation, the SVD of its R, and k left vectors.
constexpr double whole_svd(double m, double n, double k) {
    return 4 * m * n * (n + k + 8 * move) + n * n * (20 * n + 6000);
}
// The Jacobi SVD that mends k left vectors if their values span more than this ratio.
constexpr double jacobi(double k) { return k * k * (70 * k + 10000); }
constexpr double jacobi_ratio = 64;
constexpr Index lanczos_share = 3;  // Lanczos on a Gram matrix loses past this part of its order
constexpr Index cheap_order = 64;   // of a Jacobi SVD, beyond 2k
// A full SVD wins on so few entries, and for most of the triplets unless the matrix is so tall.
constexpr double gram_least_entries = 2000, gram_most_share = 0.7, gram_tall = 4;
// The short side up to which a full SVD beats Lanczos, if the entries are at hand and if not.
constexpr Index svd_side_from_entries(Index k) { return 3 * k + 16; }
constexpr Index svd_side_from_products(Index k) { return k + k / 2 + 8; }
}  // namespace direct

// Forecasts of what Lanczos will take, and the choices that rest on them. Tuned: sweep.
namespace forecast {
constexpr double usual_decay = 1;  // the squares fall as this power of their rank, for all we know
// The Gram route goes first if it is forecast to be the quicker, and would take no more than this
// many times Lanczos with luck: when the values drop by `lucky_gap` after the kth.
constexpr double most_regret = 2, lucky_gap = 4;
// By how much the Gram route must win to be switched to. Until Lanczos has cost this share of it,
// forecasts are rough and waiting is cheap.
constexpr double switching_margin = 1.1, early_switching_margin = 2, early_share = 0.1;
// A block that spans less than this many times tol will be widened, and take this much longer.
constexpr double crowded_tols = 4, widening_loss = 2;
constexpr double rank_search_loss = 2;  // what a sketch that finds the rank multiplies a cost by
constexpr double graded_loss = 2.5;     // what deflation multiplies its cost by
// Lanczos speeds up, so the steps to come are this share of those at the pace so far.
constexpr double quickening = 0.7;
constexpr double restart_loss = 1.25;             // on the steps after the first restart
constexpr Index least_watched_entries = 1 << 17;  // under this, early looks cost too much
constexpr double blurred_square = 100;  // in eps·s1²: a value under this is not worth squaring
// Under this one, a method that squares may widen its blocks or fail, at so many times its cost.
constexpr double doubtful_square = 1500, doubtful_loss = 2;
// For the Gram route, where a widened one can follow. A failure then costs little, and a glimpse
// makes the values beyond it look too small.
constexpr double widened_square = 10;
// Single precision is tried, and kept to, if it would do for a kth value of so many times the
// forecast.
constexpr double rounded_start = 0.7, rounded_stay = 1.15;
constexpr double rounded_share = 0.5;  // work in single precision, beside the same in double
}  // namespace forecast

// Mending the vectors of a nearby matrix. Tuned: dense.
namespace warm {
constexpr double most_share = 0.75;  // of a cold run: the search beside them takes the rest
constexpr double first_gain = 10;  // what a step divides the residuals by, until one has been seen
constexpr double small_products = 12;  // with the basis, for each new column
constexpr Index few_iterations = 64;   // under a cap of fewer, the search has wider blocks
constexpr double forced_steps = 20;    // the most that are allowed where the method is forced
// Further vectors widen the gap that the search has to see. They fill up a product's last vector.
constexpr Index spare(Index k) { return std::min(k, round_up(k + k / 5 + 1, 8) - k); }
constexpr Index least_entries = 1 << 18;  // from which a cold run forms them
constexpr Index capacity(Index k) { return 3 * k + 16; }
}  // namespace warm

// A sample of rows, for the first forecast. Tuned: sweep.
namespace glimpse {
constexpr Index least_size = 24, most_size = 96;
constexpr double share = 0.03;  // of the Gram route's cost, or of Lanczos's
constexpr double graded_ratio = 64;
// Entries for each column of a sparse matrix, and the most columns that are worth sorting.
constexpr Index sparse_entries = 24, most_sparse_columns = 16384;
}  // namespace glimpse

// Subspace iteration goes on while a step divides the residuals by this much. The choice is ours:
// on graded columns a slow step is still worth taking, as there is no other method to fall back on.
namespace polish {
constexpr double least_gain = 8, least_graded_gain = 1.5;
constexpr Index probes = 4;           // random vectors that measure what deflation leaves
constexpr Index most_suspects = 128;  // columns searched for dependence, which goes one at a time
}  // namespace polish

// The growth of a sketch of unknown rank. Tuned: sketch.
namespace sketch {
constexpr Index expected_columns = 64;
// Blocks widen to this many times the efficient width, which counts as at least this.
constexpr Index most_widening = 8, least_efficient_block = 8;
// They widen once the basis holds this many, if this many more would not reach the tolerance.
constexpr Index blocks_before_widening = 3, horizon = 4;
constexpr Index patient_blocks_before_widening = 24, patient_horizon = 16;
// The rank may exceed the least that could do by this share. The API allows 5% and 15%.
constexpr double lanczos_slack = 0.04, qb_slack = 0.12;
// Sizes at which growth stops paying: for a cap on the rank, and for lowering a rank that will do.
constexpr Index most_columns(Index cap, Index width) { return 6 * cap + 16 * width; }
constexpr Index enough_columns(Index rank, Index width) { return 8 * rank + 16 * width; }
// Times a cap on the rank, the size from which a look can tell that the cap is too low.
constexpr Index telling_size = 2;
}  // namespace sketch

}  // namespace rnla::cost
