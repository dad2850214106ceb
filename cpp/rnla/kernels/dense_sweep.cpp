#include "rnla/kernels/dense_sweep.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla {

namespace {

constexpr Index least_swept_rows = 96;  // in a task. Tuned on bench/dense.py

struct SweepBuffers {
    Scratch tiles;
};

// Cuts the result into pieces, and the sum for each into terms. Returns it with its padding.
template <class R> Matrix<R> run_sweep(const DenseSweep<R>& whole, const Kernels<R>& kernel) {
    const bool gathers = whole.kind == Sweep::gather;
    const Index lanes = kernel.lanes, rows = whole.rows, cols = whole.cols;
    const double work = cost::move * double(rows) * double(cols);
    const Index piece =
        gathers ? std::max(shared_piece(rows, tuning.sweep_rows, work, sweep_tile_rows),
                           std::min(least_swept_rows, tuning.sweep_rows))
        : whole.kind == Sweep::fused ? round_up(cols, sweep_tile_cols)
                                     : even_piece(cols, tuning.sweep_cols, sweep_tile_cols);
    const Index pieces = ceil_div(gathers ? rows : cols, piece);
    const Index terms = gathers ? tree_terms(1, ceil_div(cols, tuning.sweep_cols))
                                : tree_terms(std::min(many_terms / pieces, rows / least_swept_rows),
                                             ceil_div(rows, tuning.sweep_rows));
    Matrix<R> result(pieces * piece, lanes, Order::by_rows);
    log_work<R>((whole.kind == Sweep::fused ? 4 : 2) * double(rows * cols * lanes),
                double(rows * cols * size_of(whole.type)));

    const auto write_term = [&](Index own, Index term, R* out) {
        const auto advanced = [](const void* start, Index by, EntryType type) {
            return static_cast<const char*>(start) + by * size_of(type);
        };
        const auto start = [&](Index t) {
            return gathers ? part_start(t, terms, cols, sweep_tile_cols)
                           : part_start(t, terms, rows, sweep_tile_rows);
        };
        const Index first = start(term), count = start(term + 1) - first;
        const Index i = gathers ? own * piece : first, j = gathers ? first : own * piece;
        DenseSweep<R> part = whole;
        part.rows = gathers ? std::min(piece, rows - i) : count;
        part.cols = gathers ? count : std::min(piece, cols - j);
        part.entries = advanced(whole.entries, i * whole.row_stride + j, whole.type);
        const Index line = whole.adds_by_row ? i : j;
        part.addends = advanced(whole.addends, line, scalar_type(whole.type));
        if (whole.fills) part.fills = advanced(whole.fills, line, scalar_type(whole.type));
        part.in += (whole.kind == Sweep::scatter ? i : j) * lanes;
        part.tiles = per_thread<SweepBuffers>().tiles.get<R>(sweep_tile_rows *
                                                             (part.cols + 2 * sweep_tile_cols));
        part.out = out;
        if (part.row_weights) part.row_weights += i;
        std::fill_n(out, piece * lanes, R(0));
        if (count > 0) kernel.sweep(part);
    };
    tree_sum<R>({result.address(0, 0), piece * lanes, pieces, 1, piece * lanes}, terms, work,
                write_term);
    return result;
}

}  // namespace

template <class Entry, class R>
void sweep_dense(Sweep kind, Converted<Entry> s, ConstView<R> in, View<R> out,
                 const Weights& weights) {
    const StoredView& a = s.a;
    if (kind == Sweep::fused && !can_fuse(a)) {
        const Matrix<R> image(a.rows, in.cols, Order::by_rows);
        sweep_dense<Entry, R>(Sweep::gather, s, in, image);
        scale_rows(image, weights), scale_rows(image, weights);
        return sweep_dense<Entry, R>(Sweep::gather, s.transposed(), image, out);
    }
    if (a.col_stride != 1) s = s.transposed(), kind = Sweep::scatter;
    // This is far under what rounding does to a matrix of norm 1, and keeps slow subnormal numbers
    // out.
    std::vector<Entry> addends(s.by_row ? a.rows : a.cols,
                               std::is_same_v<Entry, R> ? 0 : Entry(0x1p-70)),
        fills;
    for (std::size_t i = 0; i < addends.size(); ++i) {
        if (s.shift) addends[i] -= s.shift[i];
        if (s.fill) fills.push_back(s.fill[i] + addends[i]);
    }

    const std::vector<R> row_weights = rounded_weights<R>(weights);
    const Kernels<R>& kernel = kernels_for<R>(in.cols);
    const Matrix<R> padded(round_up(in.rows, sweep_tile_cols), kernel.lanes, Order::by_rows);
    for (Index j = 0; j < in.cols; j += kernel.lanes) {
        const Index count = std::min(kernel.lanes, in.cols - j),
                    filled = count < kernel.lanes ? 0 : in.rows;
        fill(padded.row_range(filled, padded.rows - filled), R(0));
        copy(in.col_range(j, count), padded.block(0, 0, in.rows, count));
        const Matrix<R> result = run_sweep<R>(
            {kind, a.rows, a.cols, a.row_stride, a.values, addends.data(),
             s.fill ? fills.data() : nullptr, a.type, s.by_row, s.factor, a.mark, padded.data,
             nullptr, nullptr, weights.empty() ? nullptr : row_weights.data()},
            kernel);
        copy(result.block(0, 0, out.rows, count), out.col_range(j, count));
    }
}

#define RNLA_INSTANTIATE(Entry, R) \
    template void sweep_dense(Sweep, Converted<Entry>, ConstView<R>, View<R>, const Weights&);
RNLA_INSTANTIATE(float, float)
RNLA_INSTANTIATE(double, double)
RNLA_INSTANTIATE(double, float)

}  // namespace rnla
