#include "storage.hpp"

namespace rnla::test {

Plain block_of(const Plain& a, Index row, Index col, Index rows, Index cols) {
    Plain block(rows, cols);
    for (Index i = 0; i < rows; ++i)
        for (Index j = 0; j < cols; ++j) block(i, j) = a(row + i, col + j);
    return block;
}

Plain scaled(const Plain& a, double factor) { return combination(factor, a, 0, a); }

Plain sparse_table(Index rows, Index cols, bool complex) {
    Plain a = noise(rows, cols, complex);
    const auto short_form = [](double x) { return std::round(x * 4096) / 4096; };
    for (Index i = 0; i < rows; ++i)
        for (Index j = 0; j < cols; ++j)
            a(i, j) = i == 2 || j == 3 || (i * 7 + j * j) % 5 > 2
                          ? 0
                          : Exact(short_form(a(i, j).real()), short_form(a(i, j).imag()));
    return a;
}

Plain with_gaps(Plain a) {
    for (std::size_t i = 5; i < a.entries.size(); i += 11) a.entries[i] = NAN;
    return a;
}

Plain transformed(Plain a, const Transform& transform) {
    for (Index i = 0; i < a.rows; ++i)
        for (Index j = 0; j < a.cols; ++j) {
            if (std::isnan(a(i, j).real())) a(i, j) = transform.fill[j];
            if (!transform.shift.empty()) a(i, j) -= transform.shift[j];
            if (!transform.deferred.empty()) a(i, j) -= transform.deferred[j];
            if (!transform.weights.empty()) a(i, j) *= transform.weights[j];
            if (!transform.row_weights.empty()) a(i, j) *= transform.row_weights[i];
        }
    return scaled(a, std::ldexp(1.0, transform.exponent));
}

Plain centred(Plain a) {
    using Long = std::complex<long double>;
    for (Index j = 0; j < a.cols; ++j)
        for (int round = 0; round < 2; ++round) {  // long double may be no wider than double
            Long sum = 0;
            for (Index i = 0; i < a.rows; ++i) sum += Long(a(i, j));
            sum /= static_cast<long double>(a.rows);
            for (Index i = 0; i < a.rows; ++i) a(i, j) = Exact(Long(a(i, j)) - sum);
        }
    return a;
}

Plain map_of(Action action, const Plain& a) {
    if (action == Action::forward) return a;
    if (action == Action::adjoint) return adjoint(a);
    return action == Action::gram ? times(adjoint(a), a) : times(a, adjoint(a));
}

// CSC gets the wide indices.
template <class T, class I> static Panel compressed(const Plain& a, bool by_columns) {
    struct Arrays {
        std::vector<T> values;
        std::vector<I> indices, offsets{0};
    };
    const auto own = std::make_shared<Arrays>();
    const Matrix<T> dense = a.as<T>();
    const ConstView<T> lines = by_columns ? dense.transposed() : ConstView<T>(dense);
    for (Index i = 0; i < lines.rows; ++i) {
        for (Index j = 0; j < lines.cols; ++j)
            if (lines(i, j) != T(0))
                own->values.push_back(lines(i, j)), own->indices.push_back(I(j));
        own->offsets.push_back(I(own->values.size()));
    }
    Panel panel{{entry_type<T>, own->values.data(), a.rows, a.cols}};
    panel.pattern = {own->indices.data(), own->offsets.data(), sizeof(I) == 8, by_columns,
                     Index(own->values.size())};
    panel.owner = own;
    return panel;
}

Panel panel_of(const Plain& a, EntryType type, Layout layout) {
    return with_entry_type(type, [&](auto zero) {
        using T = decltype(zero);
        if (layout == Layout::csr) return compressed<T, std::int32_t>(a, false);
        if (layout == Layout::csc) return compressed<T, std::int64_t>(a, true);
        return Panel::owning(a.as<T>(both_orders[layout == Layout::by_rows]));
    });
}

Plain plain_of(const Panel& panel) {
    CHECK(!panel.is_sparse());
    return with_entry_type(panel.type,
                           [&](auto zero) { return Plain(panel.dense<decltype(zero)>()); });
}

CallbackMatrix callback_of(const Plain& a, int& passes) {
    return {a.rows, a.cols, [a, &passes](Action action, const Panel& x) {
                CHECK(!is_gram(action));
                ++passes;
                return panel_of(times(map_of(action, a), plain_of(x)), x.type);
            }};
}

LazyMatrix lazy_of(const Plain& a, EntryType type, int& passes) {
    const auto reduce = [a, type, &passes](std::shared_ptr<Reduction> sums,
                                           const Weights& weights) {
        CHECK(sums->side() == Side::rows);
        ++passes;
        const Index top = a.rows / 3;
        sums->add(panel_of(block_of(a, 0, 0, top, a.cols), type), 0, slice(weights, 0, top));
        sums->add(panel_of(block_of(a, top, 0, a.rows - top, a.cols), type), top,
                  slice(weights, top, a.rows - top));
        sums->close();
        return sums;
    };
    const auto multiply = [a, &passes](const Transform& transform, Action action, const Panel& x,
                                       const Sink& y, const Sink& half) {
        CHECK(action != Action::gram_of_adjoint);
        ++passes;
        const Plain b = transformed(a, transform),
                    first = times(map_of(first_half(action), b), plain_of(x));
        if (half) half(0, panel_of(first, x.type));
        y(0, panel_of(action == Action::gram ? times(adjoint(b), first) : first, x.type));
    };
    return {a.rows, a.cols, false, true, false, true, false, false, reduce, multiply};
}

}  // namespace rnla::test
