#include "rnla/factor/householder.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

constexpr Index unblocked_width = 8;

template <class T> void factor_unblocked(View<T> a, View<T> t, View<T> r) {
    const Kernels<T>& kernel = kernels<T>();
    T products[unblocked_width];
    for (Index j = 0; j < a.cols; ++j) {
        const View<T> lower = a.row_range(j, a.rows - j);
        const auto [tau, beta] = make_reflector(lower.address(0, j), lower.rows);
        for (Index i = 0; i < j; ++i) r(i, j) = std::exchange(a(i, j), T(0));
        r(j, j) = beta;
        kernel.dots(lower, lower.address(0, j), products);
        extend_panel_factor(t, j, tau, products);
        const Index rest = a.cols - j - 1;
        for (Index c = j + 1; c < a.cols; ++c) products[c] *= tau;
        kernel.subtract_outer(lower.col_range(j + 1, rest), lower.col_range(j, 1),
                              column_view(products + j + 1, rest));
    }
}

// Halves the panel so that most of the work is matrix products (Elmroth and Gustavson 2000).
template <class T> void factor_recursive(View<T> a, View<T> t, View<T> r) {
    if (a.cols <= unblocked_width) return factor_unblocked(a, t, r);
    const Index left = round_up(a.cols / 2, unblocked_width), right = a.cols - left,
                below = a.rows - left;
    const View<T> t1 = t.block(0, 0, left, left), t2 = t.block(left, left, right, right);
    factor_recursive(a.col_range(0, left), t1, r.block(0, 0, left, left));
    apply_panel(a.col_range(0, left), t1.adjoint(), a.col_range(left, right), a.rows);
    copy(a.block(0, left, left, right), r.block(0, left, left, right));
    fill(a.block(0, left, left, right), T(0));
    const View<T> v2 = a.block(left, left, below, right);
    factor_recursive(v2, t2, r.block(left, left, right, right));
    const Matrix<T> overlap = product(a.block(left, 0, below, left).adjoint(), v2, Order::by_rows);
    multiply(t1, product(overlap, t2), t.block(0, left, left, right), -1);
}

}  // namespace

Index panel_width(Index cols) { return tuning.qr_block * (cols >= 16 * tuning.qr_block ? 2 : 1); }

template <class T> Reflector<T> make_reflector(T* x, Index length) {
    using R = Real<T>;
    const View<T> tail = column_view(x + 1, length - 1);
    double tail_norm = norm(tail);
    if (tail_norm == 0 && std::imag(x[0]) == 0) return {T(0), std::real(std::exchange(x[0], T(1)))};

    // Near underflow, the quotients below would lose the digits that keep H unitary.
    int exponent = 0;
    if (const double size = std::max(tail_norm, double(std::abs(x[0]))); size < safe_min<T>) {
        exponent = std::ilogb(size);
        scale_by_power_of_two(column_view(x, length), -exponent);
        tail_norm = norm(tail);
    }
    const T alpha = std::exchange(x[0], T(1));
    const R beta =
        -std::copysign(R(std::hypot(double(std::abs(alpha)), tail_norm)), std::real(alpha));
    const T factor = T(1) / (alpha - beta);
    if constexpr (is_complex<T>)
        for (Index i = 1; i < length; ++i) x[i] *= factor;
    else kernels<T>().scale(x + 1, x + 1, length - 1, factor);
    return {(beta - alpha) / beta, exponent ? std::ldexp(beta, exponent) : beta};
}

template <class T> void extend_panel_factor(View<T> t, Index j, T tau, const T* products) {
    T* column = t.address(0, j);
    std::fill_n(column, t.rows, T(0));
    kernels<T>().combine(t.block(0, 0, j, j), products, column);
    for (Index i = 0; i < j; ++i) column[i] *= -tau;
    column[j] = tau;
}

template <class T> void apply_panel(ConstView<T> v, ConstView<T> t, View<T> c, Index rows) {
    const Matrix<T> weights = product(t, product(v.adjoint(), c));
    subtract_product(v.row_range(0, rows), weights, c.row_range(0, rows));
}

template <class T>
HouseholderQR<T> HouseholderQR<T>::from_reflectors(View<T> storage, const std::vector<T>& taus) {
    HouseholderQR qr(storage);
    const Index n = storage.cols;
    while (qr.rank() < n) {
        const Index first = qr.rank(), width = std::min(panel_width(n), n - first);
        const View<T> v = qr.trailing().col_range(0, width);
        for (Index j = 1; j < width; ++j) std::fill_n(v.address(0, j), j, T(0));
        const Matrix<T> products = product(v.adjoint(), v);
        Matrix<T> t(width, width);
        for (Index j = 0; j < width; ++j)
            extend_panel_factor(t, j, taus[first + j], products.address(0, j));
        qr.add_panel(std::move(t), {});
    }
    return qr;
}

template <class T> void HouseholderQR<T>::factor_panel(Index width) {
    Matrix<T> t = Matrix<T>::zeros(width, width), r = Matrix<T>::zeros(width, width);
    factor_recursive(trailing().col_range(0, width), t, r);
    add_panel(std::move(t), std::move(r));
}

template <class T> void HouseholderQR<T>::update_trailing(bool rows_of_r_only) {
    const Panel& p = panels_.back();
    const View<T> rest = a_.block(p.first, rank(), a_.rows - p.first, a_.cols - rank());
    apply_panel(vectors(p), p.t.adjoint(), rest, rows_of_r_only ? p.width() : rest.rows);
}

template <class T> void HouseholderQR<T>::factor(Index count) {
    while (rank() < count) {
        factor_panel(std::min(panel_width(a_.cols), count - rank()));
        update_trailing(rank() == count);
    }
}

template <class T> void HouseholderQR<T>::write_r(View<T> out) const {
    parallel_for(Index(panels_.size()), cost::move * double(out.size()), [&](Index panel) {
        const Panel& p = panels_[panel];
        const Index rows = std::min(p.width(), out.rows - p.first), end = p.first + p.width();
        if (rows <= 0) return;
        fill(out.block(p.first, 0, rows, p.first), T(0));
        copy(p.r.row_range(0, rows), out.block(p.first, p.first, rows, p.width()));
        copy(a_.block(p.first, end, rows, a_.cols - end),
             out.block(p.first, end, rows, a_.cols - end));
    });
}

template <class T> void HouseholderQR<T>::apply(View<T> c) const {
    for (auto p = panels_.rbegin(); p != panels_.rend(); ++p)
        apply_panel(vectors(*p), p->t, c.row_range(p->first, c.rows - p->first), c.rows - p->first);
}

template <class T> void HouseholderQR<T>::apply_adjoint(View<T> c) const {
    for (const Panel& p : panels_)
        apply_panel(vectors(p), p.t.adjoint(), c.row_range(p.first, c.rows - p.first),
                    c.rows - p.first);
}

// The result is [top; 0] - V W. Finding W panel by panel from VᴴV and the leading rows alone
// spares a pass over the long columns, which pays when `top` is not narrow.
template <class T> void HouseholderQR<T>::expand(ConstView<T> top, View<T> out) const {
    const Index n = rank(), below = a_.rows - n;
    if (below < 2 * n || 2 * top.cols < n) {
        copy(top, out.row_range(0, n));
        fill(out.row_range(n, below), T(0));
        return apply(out);
    }
    const ConstView<T> lower = a_.block(n, 0, below, n);
    const View<T> upper = out.row_range(0, n);
    copy(top, upper);
    Matrix<T> weights(n, top.cols, Order::by_rows);
    for (auto p = panels_.rbegin(); p != panels_.rend(); ++p) {
        const Index first = p->first, width = p->width(), end = first + width;
        const ConstView<T> head = a_.block(first, first, n - first, width);
        Matrix<T> products = product(head.adjoint(), upper.row_range(first, n - first));
        const Matrix<T> overlap =
            product(lower.col_range(first, width).adjoint(), lower.col_range(end, n - end));
        subtract_product(overlap, weights.row_range(end, n - end), products);
        multiply(p->t, products, weights.row_range(first, width));
        subtract_product(head, weights.row_range(first, width), upper.row_range(first, n - first));
    }
    multiply(lower, weights, out.row_range(n, below), -1);
}

template <class T> void HouseholderQR<T>::write_q(View<T> out) const {
    fill(out, T(0));
    for (Index j = 0; j < out.cols; ++j) out(j, j) = T(1);
    for (auto p = panels_.rbegin(); p != panels_.rend(); ++p) {
        if (p->first >= out.cols) continue;
        // These rows are still zero in the columns before the panel, and the identity's in its own.
        const View<T> c = out.block(p->first, p->first, out.rows - p->first, out.cols - p->first);
        const ConstView<T> v = vectors(*p);
        const Index own = std::min(p->width(), c.cols);
        Matrix<T> products(p->width(), c.cols);
        copy(v.row_range(0, own).adjoint(), products.col_range(0, own));
        multiply(v.adjoint(), c.col_range(own, c.cols - own),
                 products.col_range(own, c.cols - own));
        subtract_product(v, product(p->t, products), c);
    }
}

#define RNLA_INSTANTIATE(T)                                                \
    template Reflector<T> make_reflector(T*, Index);                       \
    template void extend_panel_factor(View<T>, Index, T, const T*);        \
    template void apply_panel(ConstView<T>, ConstView<T>, View<T>, Index); \
    template class HouseholderQR<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
