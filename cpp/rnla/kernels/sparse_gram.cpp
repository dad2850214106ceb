#include "rnla/kernels/sparse_gram.hpp"

#include <numeric>

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/carry.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/sparse.hpp"

namespace rnla {

// The Gram matrix of a sparse matrix. Tuned on bench/{pca,sweep}.py.
namespace cost::sparse_gram {
// By tiles: sorting an entry, its product with a cache line, and adding such a line to the result.
constexpr double tiled_entry = 600, vector = 40, tile_row = 150;
// By pairs: sorting an entry twice and finding its row, and one product.
constexpr double paired_entry = 1500, pair = 90;
// Cutting a panel out of a column: by bisection, or for each entry if they are not sorted.
constexpr double search = 4000, scan = 40;
constexpr double result_entry = 300;
constexpr Index panel_entries = 32768, panel_entries_per_column = 16;  // for pairs
constexpr Index shared_panels = 8, paired_columns = 32, terms_between_carries = 128;
}  // namespace cost::sparse_gram

namespace {

// Compressed rows that own their memory, and keep it for the next panel.
template <class T> struct OwnedRows {
    Index cols = 0;
    std::vector<std::int32_t> offsets, indices;
    std::vector<T> values;

    SparseRows<T> view() const {
        return {
            Index(offsets.size()) - 1, cols, values.data(), indices.data(), offsets.data(), false};
    }

    // The transpose of some rows of `s`, with ascending indices. `places`, if given, receives the
    // position that each entry goes to.
    void transpose(const SparseRows<T>& s, Index first, Index count,
                   std::int32_t* places = nullptr) {
        cols = count;
        offsets.assign(s.cols + 2, 0);
        s.with_structure([&](auto starts, auto columns) {
            for (Index p = starts[first], end = starts[first + count]; p < end; ++p)
                ++offsets[columns[p] + 2];
            std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
            indices.resize(offsets.back()), values.resize(offsets.back());
            const T* from = values_at(s, starts[first], offsets.back());
            for (Index i = 0; i < count; ++i)
                for (Index p = starts[first + i], end = starts[first + i + 1]; p < end; ++p) {
                    const std::int32_t place = offsets[columns[p] + 1]++;
                    indices[place] = std::int32_t(i), values[place] = from[p];
                    if (places) places[p] = place;
                }
        });
        offsets.pop_back();
    }

    // Some columns of `s`.
    void cut(const SparseRows<T>& s, Index first, Index count, bool sorted) {
        cols = count;
        offsets.assign(1, 0), indices.clear(), values.clear();
        s.with_structure([&](auto starts, auto columns) {
            for (Index i = 0; i < s.rows; ++i) {
                auto begin = columns + starts[i], end = columns + starts[i + 1];
                if (sorted) begin = std::lower_bound(begin, end, first);
                if (sorted)
                    end = std::lower_bound(begin, begin + std::min<Index>(count, end - begin),
                                           first + count);
                const T* from = values_at(s, begin - columns, end - begin);
                for (; begin != end; ++begin)
                    if (*begin >= first && *begin < first + count) {
                        indices.push_back(std::int32_t(*begin - first));
                        values.push_back(from[begin - columns]);
                    }
                offsets.push_back(std::int32_t(values.size()));
            }
        });
    }
};

template <class T> struct SparsePanel {
    OwnedRows<T> columns, rows;
    std::vector<std::int32_t> places;  // of the entries of `columns`, in `rows`
};

}  // namespace

// Sums the lower triangle in bands of columns, each stored by rows. For pairs, a band is one
// column.
template <class T> class SparseGramSum<T>::Bands {
  public:
    Bands(Index n, bool by_tiles)
        : n_(n), band_(by_tiles ? band_vectors * vector_width<T>() : 1), uncarried_(n),
          diagonal_(n) {
        for (Index first = 0; first < n; first += band_)
            starts_.push_back(starts_.back() + (n - first) * band_);
        recent_ = Matrix<T>(starts_.back(), 1), total_ = Matrix<T>(starts_.back(), 1);
        fill(recent_, T(0));
        fill(total_, T(0));
    }

    void add(const std::vector<SparsePanel<T>>& panels, double work) {
        if (band_ == 1)
            return parallel_ranges(n_, shared_piece(n_, cost::sparse_gram::paired_columns, work),
                                   work, [&](Index first, Index count) {
                                       add_squares(panels, first, count);
                                       for (const SparsePanel<T>& panel : panels)
                                           for (Index j = first; j < first + count; ++j)
                                               add_pairs(panel, j);
                                   });
        // Where there are threads for it, a band is cut across too.
        const Index height = std::max(band_, ceil_div(n_ * n_, 2 * band_ * tasks_for(work)));
        std::vector<std::pair<Index, Index>> corners;
        for (Index first = 0; first < n_; first += band_)
            for (Index top = first; top < n_; top += height) corners.emplace_back(top, first);
        parallel_for(Index(corners.size()), work, [&](Index task) {
            const auto [top, first] = corners[task];
            if (top == first) add_squares(panels, first, std::min(band_, n_ - first));
            add_tiles(panels, top, std::min(height, n_ - top), first);
        });
        tiles_ += Index(panels.size());
    }

    Matrix<T> result() {
        Matrix<T> gram(n_, n_);
        parallel_ranges(n_, band_, cost::move * double(gram.size()), [&](Index first, Index count) {
            carry_band(first);
            copy<T>({total_.address(starts_[first / band_], 0), n_ - first, count, band_, 1},
                    gram.block(first, first, n_ - first, count));
        });
        mirror_upper(gram.transposed());
        for (Index j = 0; j < n_; ++j) gram(j, j) = Real<T>(diagonal_[j].value());
        return gram;
    }

  private:
    // Of a row of the band that begins at column `first`.
    Index place(Index row, Index first) const {
        return starts_[first / band_] + (row - first) * band_;
    }

    void carry_rows(Index top, Index rows, Index first) {
        carry(as_reals(recent_.address(place(top, first), 0)),
              as_reals(total_.address(place(top, first), 0)), rows * band_ * parts<T>);
    }
    void carry_band(Index first) { carry_rows(first, n_ - first, first); }

    // The diagonal has far more terms than the other entries, and is summed with more care.
    void add_squares(const std::vector<SparsePanel<T>>& panels, Index first, Index count) {
        for (const SparsePanel<T>& panel : panels)
            for (Index j = first; j < first + count; ++j) {
                const OwnedRows<T>& columns = panel.columns;
                CarriedSum<double> sum = diagonal_[j];
                for (Index p = columns.offsets[j], end = columns.offsets[j + 1]; p < end;) {
                    double part = 0;
                    for (const Index last = std::min(p + 4, end); p < last; ++p)
                        part += abs2(Double<T>(columns.values[p]));
                    sum.add(part);
                }
                diagonal_[j] = sum;
            }
    }

    void add_tiles(const std::vector<SparsePanel<T>>& panels, Index top, Index rows, Index first) {
        const Matrix<T> tile = Matrix<T>::zeros(panels[0].columns.cols, band_, Order::by_rows);
        Index done = tiles_;
        for (const SparsePanel<T>& panel : panels) {
            const OwnedRows<T>& columns = panel.columns;
            const auto write = [&](bool clear) {
                for (Index j = first; j < std::min(first + band_, n_); ++j)
                    for (Index p = columns.offsets[j]; p < columns.offsets[j + 1]; ++p)
                        tile(columns.indices[p], j - first) = clear ? T(0) : columns.values[p];
            };
            write(false);
            kernel_.add_band({rows, &columns.offsets[top], columns.indices.data(),
                              columns.values.data(), tile.data,
                              recent_.address(place(top, first), 0)});
            write(true);
            log_work<T>(
                product_flops<T>(columns.offsets[top + rows] - columns.offsets[top], 1, band_), 0);
            if (++done % panels_between_carries == 0) carry_rows(top, rows, first);
        }
    }

    void add_pairs(const SparsePanel<T>& panel, Index j) {
        const std::int32_t* indices = panel.rows.indices.data();
        const T* values = panel.rows.values.data();
        T* sums = recent_.address(starts_[j] - j, 0);
        for (Index p = panel.columns.offsets[j], end = panel.columns.offsets[j + 1]; p < end; ++p) {
            const Index later = panel.places[std::min(p + 3, end - 1)];
            __builtin_prefetch(indices + later), __builtin_prefetch(values + later);
            const T own = panel.columns.values[p];
            const Index last = panel.rows.offsets[panel.columns.indices[p] + 1];
#pragma GCC unroll 2
            for (Index q = panel.places[p]; q < last; ++q)
                sums[indices[q]] += conj(values[q]) * own;
            if (++uncarried_[j] % cost::sparse_gram::terms_between_carries == 0) carry_band(j);
        }
    }

    // The bands are as wide as its vectors, and a later matrix of another size might get others.
    const Kernels<T>& kernel_ = kernels<T>();
    Index n_, band_, tiles_ = 0;
    std::vector<Index> starts_{0}, uncarried_;
    std::vector<CarriedSum<double>> diagonal_;
    Matrix<T> recent_, total_;
};

template <class T>
SparseGramPlan plan_sparse_gram(const SparseRows<T>& s, bool transposed, bool sorted) {
    using namespace cost::sparse_gram;
    const Index m = transposed ? s.cols : s.rows, n = transposed ? s.rows : s.cols;
    const double entries = double(entry_count(s));
    double pairs = entries * entries / double(m) / 2;  // if the rows are equally full
    if (!transposed)
        pairs = s.with_structure([&](auto offsets, auto) {
            double sum = 0;
            for (Index i = 0; i < m; ++i) sum += square(double(offsets[i + 1] - offsets[i])) / 2;
            return sum;
        });
    const double vectors =
        double(n * parts<T> * parts<T> * Index(sizeof(Real<T>))) / 64 / 2 + band_vectors / 2;
    const double of_tiles = entries * (tiled_entry + vector * vectors) +
                            tile_row * vectors * double(n * ceil_div(m, tuning.sparse_gram_rows)),
                 of_pairs = entries * paired_entry + pair * parts<T> * pairs;
    const bool by_tiles = of_tiles < of_pairs;
    const double wanted = double(std::max(panel_entries, panel_entries_per_column * n));
    const Index filled = Index(wanted / std::max(entries / double(m), 1.0)) + 1;
    // However full a panel is, its positions fit in 32 bits.
    const Index height = std::min(
        {by_tiles ? tuning.sparse_gram_rows : filled, m, INT32_MAX / n + Index(n > INT32_MAX)});
    const double searches =
        transposed ? double(ceil_div(m, height)) * (sorted ? search * double(n) : scan * entries)
                   : 0;
    return {transposed, sorted, by_tiles, height,
            std::min(of_tiles, of_pairs) + searches + result_entry * square(double(n))};
}

template <class T> SparseGramSum<T>::SparseGramSum() = default;
template <class T> SparseGramSum<T>::~SparseGramSum() = default;

template <class T>
void SparseGramSum<T>::add(const SparseRows<T>& s, const SparseGramPlan& plan,
                           const Weights& weights) {
    const Index m = plan.transposed ? s.cols : s.rows, n = plan.transposed ? s.rows : s.cols;
    const Index group =
        std::max<Index>(cost::sparse_gram::shared_panels, threads_for(plan.cost)) * plan.height;
    log_work(0, double(entry_count(s) * stored_entry_bytes(s)));
    std::unique_ptr<Bands>& sum = sums_[plan.by_tiles];
    if (!sum) sum = std::make_unique<Bands>(n, plan.by_tiles);
    std::vector<SparsePanel<T>> panels;
    for (Index top = 0; top < m; top += group) {
        const Index rows = std::min(group, m - top);
        const double work = plan.cost * double(rows) / double(m);
        panels.resize(ceil_div(rows, plan.height));
        parallel_ranges(rows, plan.height, work, [&](Index first, Index count) {
            SparsePanel<T>& panel = panels[first / plan.height];
            if (plan.transposed) panel.columns.cut(s, top + first, count, plan.sorted);
            else panel.columns.transpose(s, top + first, count);
            for (std::size_t p = 0; !weights.empty() && p < panel.columns.values.size(); ++p)
                panel.columns.values[p] *= Real<T>(weights[top + first + panel.columns.indices[p]]);
            if (plan.by_tiles) return;
            panel.places.resize(panel.columns.values.size());
            panel.rows.transpose(panel.columns.view(), 0, n, panel.places.data());
        });
        sum->add(panels, work);
    }
}

template <class T> Matrix<T> SparseGramSum<T>::release() {
    Matrix<T> gram;
    for (std::unique_ptr<Bands>& sum : sums_) {
        if (sum) add_or_take(std::exchange(sum, nullptr)->result(), gram);
    }
    return gram;
}

#define RNLA_INSTANTIATE(T)                                                     \
    template SparseGramPlan plan_sparse_gram(const SparseRows<T>&, bool, bool); \
    template class SparseGramSum<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
