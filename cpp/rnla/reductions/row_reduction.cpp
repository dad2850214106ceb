#include "rnla/reductions/row_reduction.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// Of a dense matrix, what the sketch takes at a time.
constexpr Index sketch_band = 131072, sketch_panel_bytes = 128;

// QR by blocks: the runs of rows with R factors of their own, and the rows in a block. Past some
// order, one block is too long a task and threads well by itself.
constexpr Index qr_runs(Index m, Index n) {
    Index runs = 1;
    while (n <= 1536 && 2 * runs * (8 * n + 256) <= m && runs < (n <= 256 ? 32 : 4)) runs *= 2;
    return runs;
}
constexpr Index qr_rows(Index n, Index runs) {
    return runs == 1 ? 4096 : std::max<Index>(1024, 32768 / n);
}

// Each row of A goes, with a random sign, to one row in each section of the sketch.
class SignSketch {
  public:
    static constexpr Index sections = 8;

    SignSketch(Index height, Random& random)
        : section_(ceil_div(height, sections)), key_(random.next()) {}

    Index height() const { return sections * section_; }

    // `out` starts as zero.
    template <class T> void add(const Entries& a, View<T> out) const {
        a.panel.is_sparse() ? add_sparse(a, out) : add_dense(a, out);
    }

  private:
    struct Target {
        Index row;
        double weight;
    };

    Target target(Index row, Index section) const {
        const std::uint64_t bits = Random(key_ + std::uint64_t(row * sections + section)).next();
        const double weight = 1 / std::sqrt(double(sections));
        return {section * section_ + Index((bits >> 32) * std::uint64_t(section_) >> 32),
                bits & 1 ? weight : -weight};
    }

    // A band of the sketch's columns, as a sparse matrix, meets a few columns of A at a time.
    template <class T> void add_dense(const Entries& a, View<T> out) const {
        const Index band = even_piece(a.rows(), std::max(sketch_band, 4 * height())),
                    panel = std::min(a.cols(), sketch_panel_bytes / Index(sizeof(T)));
        std::vector<std::int64_t> offsets(band + 1), indices(band * sections);
        std::vector<T> values(indices.size());
        for (Index i = 0; i <= band; ++i) offsets[i] = i * sections;
        const Matrix<T> tile(band, panel, Order::by_rows), sum(height(), panel, Order::by_rows);
        for (Index first = 0; first < a.rows(); first += band) {
            const Index rows = std::min(band, a.rows() - first);
            for (Index p = 0; p < rows * sections; ++p) {
                const auto [row, weight] = target(first + p / sections, p % sections);
                indices[p] = row, values[p] = Real<T>(first == 0 ? weight : -weight);
            }
            const SparseRows<T> signs{rows,           height(),       values.data(),
                                      indices.data(), offsets.data(), true};
            for (Index j = 0; j < a.cols(); j += panel) {
                const Index cols = std::min(panel, a.cols() - j);
                a.write(first, j, tile.block(0, 0, rows, cols));
                sparse_multiply<T>(signs, false, Sweep::scatter, tile.block(0, 0, rows, cols),
                                   sum.col_range(0, cols));
                const View<T> own = out.col_range(j, cols);
                first == 0 ? copy(sum.col_range(0, cols), own)
                           : subtract<T>(own, sum.col_range(0, cols), own);
            }
        }
    }

    // The matrix is not centred, and has no gaps.
    template <class T> void add_sparse(const Entries& a, View<T> out) const {
        // Rounds bound the time between two polls for an interrupt.
        const SparseRows<T> stored = a.panel.compressed<T>();
        const Index count = entry_count(stored), rounds = 1 + (count >> 22);
        const std::vector<Index> bounds = balanced_slices(stored, rounds);
        Weights weights = a.transform.weights;
        weights.resize(a.panel.cols, 1);
        for (double& weight : weights) weight = std::ldexp(weight, a.transform.exponent);
        const bool flip = !a.is_by_rows(), adjoint = a.is_adjoint;
        const Weights& of_rows = a.transform.row_weights;
        for (Index round = 0; round < rounds; ++round)
            parallel_for(sections, cost::move * double(sections * count), [&](Index section) {
                Index last = -1;
                Target to{};
                for_each_value(stored, bounds[round], bounds[round + 1],
                               [&](Index i, Index j, T value) {
                                   if (flip) std::swap(i, j);
                                   if (i != last) to = target(last = i, section);
                                   if (!of_rows.empty()) value *= Real<T>(of_rows[adjoint ? j : i]);
                                   const T entry = adjoint ? conj(value) * Real<T>(weights[i])
                                                           : value * Real<T>(weights[j]);
                                   out(to.row, j) += Real<T>(to.weight) * entry;
                               });
            });
    }

    Index section_;
    std::uint64_t key_;
};

// Runs of rows have R factors of their own, which are then merged in pairs. Besides the threads,
// that keeps the rounding errors from growing with the rows.
template <class T> Matrix<T> fold_all(const Entries& a, Index n, ConstView<T> b) {
    const Index m = a.rows(), cols = a.cols() + b.cols, runs = qr_runs(m, n),
                run_rows = ceil_div(m, runs),
                height = ceil_div(run_rows, ceil_div(run_rows, qr_rows(n, runs)));
    std::vector<RowFolder<T>> folders;
    for (Index run = 0; run < runs; ++run)
        folders.emplace_back(n, cols, runs > 1 ? std::max(height, n) : height);
    const double work = double(runs) * product_flops<T>(height, n + 8, cols);
    for (Index done = 0; done < run_rows; done += height)
        parallel_for(runs, work, [&](Index run) {
            const Index first = run * run_rows + done,
                        rows = std::min({height, run_rows - done, m - first});
            if (rows <= 0) return;
            const View<T> block = folders[run].block(rows);
            a.write(first, 0, block.col_range(0, a.cols()));
            if (b.cols > 0) copy(b.row_range(first, rows), block.col_range(a.cols(), b.cols));
            folders[run].fold(rows);
        });
    for (Index gap = 1; gap < runs; gap *= 2)
        parallel_for(runs / (2 * gap), work, [&](Index pair) {
            folders[2 * gap * pair].fold_factor(folders[2 * gap * pair + gap].r());
        });
    return folders[0].release();
}

}  // namespace

template <class T> Matrix<T> r_factor_by_qr(const Entries& a, ConstView<T> b) {
    return fold_all(a, a.cols(), b);
}

template <class T>
Matrix<T> r_factor_by_sketch(const Entries& a, ConstView<T> b, Index height, Random& random) {
    const SignSketch sketch(height, random);
    const Matrix<T> rows = Matrix<T>::zeros(
        sketch.height(), a.cols() + b.cols,
        a.panel.is_sparse() && a.is_by_rows() ? Order::by_rows : Order::by_columns);
    sketch.add(a, rows.col_range(0, a.cols()));
    if (b.cols > 0) sketch.add<T>({Panel::of(b)}, rows.col_range(a.cols(), b.cols));
    return fold_all<T>({Panel::of<T>(rows)}, a.cols(), {});
}

#define RNLA_INSTANTIATE(T)                                          \
    template Matrix<T> r_factor_by_qr(const Entries&, ConstView<T>); \
    template Matrix<T> r_factor_by_sketch(const Entries&, ConstView<T>, Index, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
