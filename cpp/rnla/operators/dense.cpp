#include "rnla/operators/dense.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/tree_sum.hpp"

namespace rnla {

// Tuned on bench/{dense,cliffs,pca}.py.
namespace cost::dense {
constexpr Index cached_bytes = 1 << 21;  // stays in cache between products
constexpr Index small_block = 4;  // the block of a tiny matrix, and the least of a cached one
// A band of rows has to stay in L2 between its two products.
constexpr Index longest_fused_row_bytes = 16384, panel_rows = 192;
constexpr Index least_lone_row = 64;  // from which a lone vector is multiplied along the rows
// For a Gram matrix, packing a row and writing the result take as long as so many more columns and
// rows.
constexpr Index packing_columns = 60, result_rows = 200;
}  // namespace cost::dense

namespace {

// The matrix that meets the block first.
template <class T> Converted<T> facing(const Reading<T>& a, Action action) {
    return takes_columns(action) ? a.dense() : a.dense().adjoint();
}

Sweep sweep_for(Action action) { return is_gram(action) ? Sweep::fused : Sweep::gather; }

// A sweep saves the pass that would shift or fill the entries, or that of the second product.
template <class T> bool is_worth_sweeping(const Converted<T>& m, Sweep kind, Index width) {
    if (!m.is_plain()) return can_sweep<T>(m.a) && width <= 2 * vector_width<T>();
    return kind == Sweep::fused && can_fuse(m.a) && width <= vector_width<T>() &&
           m.a.rows * m.a.cols * Index(sizeof(T)) > cost::dense::cached_bytes;
}

// A lone vector would fill one lane of a product. These kernels run along the rows instead.
template <class T>
bool runs_along_rows(const Converted<T>& m, const Weights& weights, Index width) {
    return !is_complex<T> && width == 1 && m.a.col_stride == 1 && m.is_plain() && weights.empty() &&
           m.a.cols >= cost::dense::least_lone_row;
}

template <class T> void lone_gram_product(ConstView<T> a, const T* x, T* out) {
    constexpr Index group = 4;
    std::fill_n(out, a.cols, T(0));
    for (Index i = 0; i < a.rows; i += group) {
        const ConstView<T> rows = a.row_range(i, std::min(group, a.rows - i)).transposed();
        T image[group];
        kernels<T>().dots(rows, x, image);
        kernels<T>().combine(rows, image, out);
    }
}

// out = Aᴴ·A·X, summed over panels of weighed rows that are each read from memory once.
template <class T>
void gram_product_by_panels(const Converted<T>& matrix, const Weights& weights, ConstView<T> x,
                            View<T> out) {
    const Index rows = matrix.a.rows, cols = matrix.a.cols;
    const Index height =
        std::max(cost::dense::panel_rows, tuning.product_panel_bytes / (cols * Index(sizeof(T))));
    const Index panels = tree_terms(1, ceil_div(rows, height));
    const Matrix<T> lone = runs_along_rows(matrix, weights, x.cols) ? copy_of(x) : Matrix<T>();
    const Matrix<T> total(out.rows, out.cols, Order::by_rows);
    log_work(0, double(rows * cols * size_of(matrix.a.type)));
    tree_sum<T>(column_view(total.address(0, 0), total.size()), panels,
                product_flops<T>(rows, cols, std::max(2 * out.cols, streamed_reals)),
                [&](Index, Index panel, T* term) {
                    const Index first = part_start(panel, panels, rows, row_unit),
                                count = part_start(panel + 1, panels, rows, row_unit) - first;
                    ConstView<T> a = matrix.row_range(first, count).tile();
                    if (lone.data) return lone_gram_product(a, lone.data, term);
                    if (matrix.conjugated) a = a.conjugate();
                    const Matrix<T> image = product(a, x, Order::by_rows);
                    scale_rows(image, weights, first), scale_rows(image, weights, first);
                    multiply<T>(a.adjoint(), image, {term, out.rows, out.cols, out.cols, 1});
                });
    copy(total, out);
}

// Only a matrix that comes from memory needs more than one vector's worth to hide that.
template <class T> Index efficient_block(Index entries) {
    using namespace cost::dense;
    if (entries <= tiny_entries) return small_block;
    if (entries * Index(sizeof(T)) <= cached_bytes) return std::max(small_block, narrow_width<T>());
    return std::max(streamed_reals / parts<T>, vector_width<T>());
}

// Whether it has found a kernel for the whole action.
template <class T>
bool multiply_at_once(const Converted<T>& m, Action action, ConstView<T> x, View<T> y,
                      const Weights& inner) {
    const bool twice = is_gram(action), lone = twice && runs_along_rows(m, inner, x.cols);
    if constexpr (!is_complex<T>)
        if (!lone && is_worth_sweeping(m, sweep_for(action), x.cols))
            return sweep_dense<T, T>(sweep_for(action), m, x, y, inner), true;
    if (!twice) return multiply_converted(m, x, y), true;
    if (!lone && m.a.cols * Index(sizeof(T)) > cost::dense::longest_fused_row_bytes) return false;
    return gram_product_by_panels(m, inner, x, y), true;
}

}  // namespace

template <class T>
void multiply_dense(const Entries& a, Action action, ConstView<T> x, View<T> y,
                    const Weights& inner) {
    const auto read_as = [&](auto zero) {
        return Reading<decltype(zero)>(a.panel, a.transform.shift, a.transform.fill,
                                       a.transform.exponent);
    };
    if constexpr (std::is_same_v<T, float>)
        if (can_sweep<double>(a.panel))
            return sweep_dense(sweep_for(action), facing(read_as(0.0), action), x, y, inner);
    if (multiply_at_once(facing(read_as(T()), action), action, x, y, inner)) return;
    const Matrix<T> half(takes_columns(action) ? a.rows() : a.cols(), x.cols, Order::by_rows);
    multiply_dense<T>(a, first_half(action), x, half, {});
    scale_rows<T>(half, inner), scale_rows<T>(half, inner);
    multiply_dense<T>(a, second_half(action), half, y, {});
}

template <class T> Profile dense_profile(const Panel& panel) {
    using namespace cost::dense;
    Profile profile = Profile::plain<T>(panel.rows, panel.cols);
    const Index n = profile.short_side(), m = std::max(panel.rows, panel.cols);
    profile.can.copy_entries = true;
    Costs& costs = profile.cost;
    costs.column = product_flops<T>(m, n, 1);
    costs.gram = product_flops<T>(m + result_rows, n, n + packing_columns) / 2;
    if (!std::is_same_v<T, Double<T>>) costs.gram_in_double = 2 * costs.gram;
    costs.block = efficient_block<T>(m * n);
    costs.blocks_to_widen *= 2;
    if (std::is_same_v<T, double> && is_double(panel.type) && m * n >= tuning.least_single_entries)
        costs.single_block = vector_width<float>();
    return profile;
}

#define RNLA_INSTANTIATE(T)                                                                      \
    template void multiply_dense(const Entries&, Action, ConstView<T>, View<T>, const Weights&); \
    template Profile dense_profile<T>(const Panel&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
