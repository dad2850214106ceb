#include "rnla/operators/sparse.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/sparse_gram.hpp"

namespace rnla {

// Tuned on bench/sparse.py.
namespace cost::sparse {
constexpr Index entry = 4;  // in entries of a dense matrix
constexpr Index least_block = 4;
constexpr Index fused_aspect = 16;    // from which one pass beats two, whatever stays in cache
constexpr Index long_column = 100;    // entries, from which products outweigh orthogonalisation
constexpr Index cached_columns = 64;  // of the short side: what Lanczos would keep in cache
}  // namespace cost::sparse

template <class T>
void multiply_sparse(const Entries& a, Action action, ConstView<T> x, View<T> y,
                     const Weights& inner) {
    const Reading<T> reading(a.panel, {}, a.transform.fill, a.transform.exponent);
    const SparseRows<T> stored = reading.sparse();
    // A transpose is the adjoint of the conjugate.
    const bool transposed = !a.panel.is_by_rows(), gathers = takes_columns(action) != transposed;
    if (!is_gram(action))
        return sparse_multiply(stored, transposed, gathers ? Sweep::gather : Sweep::scatter, x, y);
    // One pass saves the long block between two, and any second conversion, but needs both short
    // blocks in cache at once. Two give the same bits, and the first has tasks for any team.
    const Index entries = entry_count(stored);
    if (gathers &&
        threads_for(cost::move * double(entries)) <= 2 * scatter_slices(entries, stored.cols) &&
        (x.size() * Index(sizeof(T)) <= tuning.product_panel_bytes ||
         stored.rows > (stored.values ? cost::sparse::fused_aspect : 2) * stored.cols))
        return sparse_multiply(stored, transposed, Sweep::fused, x, y, inner);
    const Matrix<T> half(gathers ? stored.rows : stored.cols, x.cols, Order::by_rows);
    sparse_multiply<T>(stored, transposed, gathers ? Sweep::gather : Sweep::scatter, x, half,
                       inner);
    if (!gathers) scale_rows<T>(half, inner), scale_rows<T>(half, inner);
    multiply_sparse<T>(a, second_half(action), half, y, {});
}

template <class T> Profile sparse_profile(const Panel& panel) {
    using namespace cost::sparse;
    Profile profile = Profile::plain<T>(panel.rows, panel.cols);
    const SparseRows<T> stored = panel.compressed<T>();
    const Index count = entry_count(stored), side = profile.short_side();
    Costs& costs = profile.cost;
    costs.column = costs.term * double(entry * (count + row * stored.rows) + stored.cols);
    costs.gram = plan_sparse_gram(stored, panel.is_by_rows() != (panel.rows >= panel.cols),
                                  panel.pattern->sorted)
                     .cost;
    costs.block = std::max(least_block, narrow_width<T>());
    // Single precision gains only on vectors too long for the cache. Where the products are most of
    // the work, a whole cache line of columns costs no more than half of one.
    if (std::is_same_v<T, Double<T>> && side * cached_columns >= tuning.least_single_entries)
        costs.single_block =
            std::max(least_block, count > long_column * side ? vector_width<Single<T>>()
                                                             : narrow_width<Single<T>>());
    return profile;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template void multiply_sparse(const Entries&, Action, ConstView<T>, View<T>, const Weights&); \
    template Profile sparse_profile<T>(const Panel&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
