#include "rnla/kernels/dense_sweep.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/per_thread.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/matvec.hpp"

namespace rnla {

// Narrow dense products that shift or round the entries. Tuned on bench/dense.py.
namespace cost::sweep {
constexpr Index tasks = 16, least_rows = 96, entries_in_a_round = 1 << 24;
}  // namespace cost::sweep

namespace {

struct SweepBuffers {
    Scratch tiles, part;
};

// Cuts a whole sweep into tasks. Blocks that add to the same rows of
// the result go to a few separate sums. Returns the result, with its padding.
template <class R> Matrix<R> run_sweep(const DenseSweep<R>& whole, const Kernels<R>& kernel) {
    using namespace cost::sweep;
    const bool gathers = whole.kind == Sweep::gather;
    const Index lanes = kernel.lanes;
    const Index height = even_piece(
                    whole.rows,
                    std::min(tuning.sweep_rows, std::max(least_rows, whole.rows / tasks)),
                    sweep_tile_rows),
                width = whole.kind == Sweep::fused
                            ? round_up(whole.cols, sweep_tile_cols)
                            : even_piece(whole.cols, tuning.sweep_cols, sweep_tile_cols);
    const Index down = ceil_div(whole.rows, height), across = ceil_div(whole.cols, width);
    const Index pieces = gathers ? down : across, terms = gathers ? across : down,
                piece = (gathers ? height : width) * lanes;
    const Index sums = std::min(terms, ceil_div(tasks, pieces));
    const Matrix<R> partial(pieces * piece, sums - 1);
    Matrix<R> result(pieces * piece / lanes, lanes, Order::by_rows);

    const auto add_block = [&](Index i, Index j, R* out) {
        const auto advanced = [](const void* start, Index by, EntryType type) {
            return static_cast<const char*>(start) + by * size_of(type);
        };
        DenseSweep<R> part = whole;
        part.rows = std::min(height, whole.rows - i), part.cols = std::min(width, whole.cols - j);
        part.entries = advanced(whole.entries, i * whole.row_stride + j, whole.type);
        const Index line = whole.adds_by_row ? i : j;
        part.addends = advanced(whole.addends, line, scalar_type(whole.type));
        if (whole.fills) part.fills = advanced(whole.fills, line, scalar_type(whole.type));
        part.in += (whole.kind == Sweep::scatter ? i : j) * lanes;
        part.tiles =
            per_thread<SweepBuffers>().tiles.get<R>(sweep_tile_rows * (width + sweep_tile_cols));
        part.out = out;
        if (part.row_weights) part.row_weights += i;
        std::fill_n(out, piece, R(0));
        kernel.sweep(part);
    };
    const double work = cost::move * double(whole.rows) * double(whole.cols);
    // Rounds bound the time between two polls for an interrupt.
    const Index round = sums * ceil_div(entries_in_a_round, height * width);
    const std::vector<R> ones(sums, 1);
    for (Index done = 0; done < terms; done += round)
        parallel_for(pieces * sums, work, [&](Index task) {
            const Index own = task % pieces, sum = task / pieces;
            R* out = (sum == 0 ? result.address(0, 0) : partial.address(0, sum - 1)) + own * piece;
            for (Index term = done + sum; term < std::min(terms, done + round); term += sums) {
                R* part = term == sum ? out : per_thread<SweepBuffers>().part.get<R>(piece);
                add_block((gathers ? own : term) * height, (gathers ? term : own) * width, part);
                if (part != out) kernel.combine(column_view(part, piece), ones.data(), out);
            }
        });
    if (sums > 1) add_times<R>(partial, ones.data(), result.address(0, 0));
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
