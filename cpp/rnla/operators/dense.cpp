#include "rnla/operators/dense.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

// Tuned on bench/{dense,cliffs,pca}.py.
namespace cost::dense {
constexpr Index cached_bytes = 1 << 21;  // stays in cache between products
constexpr Index small_block = 4;  // the block of a tiny matrix, and the least of a cached one
// A band of rows has to stay in L2 between its two products.
constexpr Index longest_fused_row_bytes = 16384, panel_rows = 192;
constexpr Index least_lone_row = 64;  // from which a lone vector is multiplied along the rows
// Bands add to separate sums: at most so many, of so many entries in all.
constexpr Index most_sums = 32, sum_entries = 1 << 20;
// For a Gram matrix, packing a row and writing the result take as long as so many more columns and
// rows.
constexpr Index packing_columns = 60, result_rows = 200;
}  // namespace cost::dense

namespace {

// A - offset, where the offset may be absent.
template <class T> struct Shifted {
    ConstView<T> a, offset;

    template <class Change> Shifted map(Change change) const {
        return {change(a), offset.data ? change(offset) : offset};
    }
    Shifted adjoint() const {
        return map([](ConstView<T> v) { return v.adjoint(); });
    }
    Shifted block(Index i, Index j, Index rows, Index cols) const {
        return map([=](ConstView<T> v) { return v.block(i, j, rows, cols); });
    }
    // The matrix that meets the block first.
    Shifted facing(Action action) const { return takes_columns(action) ? *this : adjoint(); }
    Matrix<T> values() const {
        Matrix<T> out(a.rows, a.cols, a.col_stride == 1 ? Order::by_rows : Order::by_columns);
        subtract<T>(a, offset, out);
        return out;
    }
};

Sweep sweep_for(Action action) { return is_gram(action) ? Sweep::fused : Sweep::gather; }

// A sweep saves the pass that would shift the entries, or that of the second product.
template <class T> bool is_worth_sweeping(const Shifted<T>& m, Sweep kind, Index width) {
    if (m.offset.data) return can_sweep(m.a) && width <= 2 * vector_width<T>();
    return kind == Sweep::fused && can_fuse(m.a) && width <= vector_width<T>() &&
           m.a.size() * Index(sizeof(T)) > cost::dense::cached_bytes;
}

// A lone vector would fill one lane of a product. These kernels run along the rows instead.
template <class T> bool runs_along_rows(const Shifted<T>& m, const Weights& weights, Index width) {
    return !is_complex<T> && width == 1 && m.a.col_stride == 1 && !m.offset.data &&
           weights.empty() && m.a.cols >= cost::dense::least_lone_row;
}

template <class T> void add_lone_gram_product(ConstView<T> a, const T* x, T* sum) {
    constexpr Index group = 4;
    std::vector<T> own(a.cols);
    for (Index i = 0; i < a.rows; i += group) {
        const ConstView<T> rows = a.row_range(i, std::min(group, a.rows - i)).transposed();
        T image[group];
        kernels<T>().dots(rows, x, image);
        kernels<T>().combine(rows, image, own.data());
    }
    const T one = 1;
    kernels<T>().combine(column_view(own.data(), a.cols), &one, sum);
}

// out = Aᴴ·A·X, summed over panels of weighed rows that are each read from memory once.
template <class T>
void gram_product_by_panels(const Shifted<T>& matrix, const Weights& weights, ConstView<T> x,
                            View<T> out) {
    using namespace cost::dense;
    const Index rows = matrix.a.rows, cols = matrix.a.cols;
    const Index height = even_piece(
        rows, std::max(panel_rows, tuning.product_panel_bytes / (cols * Index(sizeof(T)))),
        row_unit);
    const Index panels = ceil_div(rows, height);
    const Index lanes = std::clamp<Index>(sum_entries / out.size() / 2 * 2, 2, most_sums),
                used = std::min(lanes, panels);
    const Matrix<T> sums = Matrix<T>::zeros(out.size(), used);
    const Matrix<T> lone = runs_along_rows(matrix, weights, x.cols) ? copy_of(x) : Matrix<T>();
    const auto sum = [&](Index lane) {
        return View<T>(sums.address(0, lane), out.rows, out.cols, out.cols, 1);
    };
    for (Index done = 0; done < panels; done += used)
        parallel_for(std::min(used, panels - done), product_flops<T>(height * used, cols, out.cols),
                     [&](Index lane) {
                         const Index first = (done + lane) * height;
                         const Shifted<T> panel =
                             matrix.block(first, 0, std::min(height, rows - first), cols);
                         if (lone.data)
                             return add_lone_gram_product(panel.a, lone.data,
                                                          sums.address(0, lane));
                         const Matrix<T> values = panel.offset.data ? panel.values() : Matrix<T>();
                         const ConstView<T> a = panel.offset.data ? values : panel.a;
                         const Matrix<T> image = product(a, x, Order::by_rows);
                         scale_rows(image, weights, first), scale_rows(image, weights, first);
                         multiply(a.adjoint(), image, sum(lane), 1, 1);
                     });
    const std::vector<T> ones(used, T(1));
    kernels<T>().combine(sums.col_range(1, used - 1), ones.data(), sums.address(0, 0));
    copy(sum(0), out);
}

// Only a matrix that comes from memory needs more than one vector's worth to hide that.
template <class T> Index efficient_block(Index entries) {
    using namespace cost::dense;
    if (entries <= tiny_entries) return small_block;
    if (entries * Index(sizeof(T)) <= cached_bytes) return std::max(small_block, narrow_width<T>());
    return std::max(streamed_reals / parts<T>, vector_width<T>());
}

template <class T> Shifted<T> shifted_view(const Entries& a, const Matrix<T>& shift) {
    return {a.panel.dense<T>(), repeated<T>(shift, a.panel.rows)};
}

// For entries that no kernel reads as T. Each tile is converted, and multiplied while it is in
// cache.
template <class T> void multiply_by_tiles(const Entries& a, ConstView<T> x, View<T> y) {
    using namespace cost::dense;
    const Index area = tuning.product_panel_bytes / Index(sizeof(T)), m = a.rows(), n = a.cols(),
                height = even_piece(m, a.is_by_rows() ? 2 * row_unit : area / 64, row_unit),
                depth = std::max<Index>(area / height, 1), bands = ceil_div(m, height),
                slices = std::min(ceil_div(most_sums / 2, bands), ceil_div(n, depth)),
                slice = ceil_div(n, slices);
    const Matrix<T> sums = Matrix<T>::zeros(m * (slices - 1), y.cols, Order::by_rows);
    fill(y, T(0));
    parallel_for(bands * slices, product_flops<T>(m, n, y.cols + 8), [&](Index task) {
        const Index i = task / slices * height, part = task % slices,
                    rows = std::min(height, m - i);
        const View<T> out =
            part == 0 ? y.row_range(i, rows) : sums.row_range((part - 1) * m + i, rows);
        const Matrix<T> tile(rows, depth, a.is_by_rows() ? Order::by_rows : Order::by_columns);
        for (Index j = part * slice, end = std::min(n, j + slice); j < end; j += depth) {
            const View<T> own = tile.col_range(0, std::min(depth, end - j));
            a.write(i, j, own);
            multiply<T>(own, x.row_range(j, own.cols), out, 1, 1);
        }
    });
    for (Index part = 1; part < slices; ++part)
        add_to(y, copy_of<T>(sums.row_range((part - 1) * m, m)));
}

// Whether it has found a kernel for the whole action.
template <class T>
bool multiply_as_stored(const Shifted<T>& m, Action action, ConstView<T> x, View<T> y,
                        const Weights& inner) {
    const bool twice = is_gram(action), lone = twice && runs_along_rows(m, inner, x.cols);
    if constexpr (!is_complex<T>)
        if (!lone && is_worth_sweeping(m, sweep_for(action), x.cols))
            return sweep_dense<T, T>(sweep_for(action), m.a, m.offset, 1, x, y, inner), true;
    if (!twice) return multiply_shifted(m.a, m.offset, x, y), true;
    if (!lone && m.a.cols * Index(sizeof(T)) > cost::dense::longest_fused_row_bytes) return false;
    return gram_product_by_panels(m, inner, x, y), true;
}

}  // namespace

template <class T>
void multiply_dense(const Entries& a, Action action, ConstView<T> x, View<T> y,
                    const Weights& inner) {
    const Row& shift = a.transform.shift;
    if (a.panel.holds<T>()) {
        if (multiply_as_stored(shifted_view(a, row_as<T>(shift)).facing(action), action, x, y,
                               inner))
            return;
    } else if constexpr (std::is_same_v<T, float>) {
        const Matrix<double> row = row_as<double>(shift),
                             copy = can_sweep(a.panel.dense<double>())
                                        ? Matrix<double>()
                                        : a.panel.to_matrix<double>(Order::by_rows);
        const auto m =
            shifted_view({copy.data ? Panel::of<double>(copy) : a.panel}, row).facing(action);
        return sweep_dense(sweep_for(action), m.a, m.offset, std::ldexp(1.0, a.transform.exponent),
                           x, y, inner);
    } else if (!is_gram(action)) {
        return multiply_by_tiles(takes_columns(action) ? a : a.adjoint(), x, y);
    }
    const Matrix<T> half(takes_columns(action) ? a.rows() : a.cols(), x.cols, Order::by_rows);
    multiply_dense<T>(a, first_half(action), x, half, {});
    scale_rows<T>(half, inner), scale_rows<T>(half, inner);
    multiply_dense<T>(a, second_half(action), half, y, {});
}

template <class T> Profile dense_profile(const Panel& panel) {
    using namespace cost::dense;
    Profile profile = Profile::plain<T>(panel.rows, panel.cols);
    const ConstView<T> a = panel.dense<T>();  // for its layout
    const Index n = profile.short_side(), m = std::max(a.rows, a.cols);
    profile.can.copy_entries = true;
    Costs& costs = profile.cost;
    costs.column = product_flops<T>(m, n, 1);
    costs.gram = product_flops<T>(m + result_rows, n, n + packing_columns) / 2;
    if (!std::is_same_v<T, Double<T>>) costs.gram_in_double = 2 * costs.gram;
    costs.block = efficient_block<T>(a.size());
    costs.blocks_to_widen *= 2;
    if (std::is_same_v<T, double> && panel.holds<T>() && can_sweep(a) &&
        a.size() >= tuning.least_single_entries)
        costs.single_block = vector_width<float>();
    return profile;
}

#define RNLA_INSTANTIATE(T)                                                                      \
    template void multiply_dense(const Entries&, Action, ConstView<T>, View<T>, const Weights&); \
    template Profile dense_profile<T>(const Panel&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
