#include "rnla/reductions/stored_rows.hpp"

#include <numeric>

#include "rnla/core/parallel.hpp"
#include "rnla/reductions/moments.hpp"

namespace rnla {

std::vector<double> column_lengths(const Panel& a) {
    if (a.is_sparse() || a.is_by_rows()) return Moments::of(a).lengths_about({});
    // Moments would take several times as long over many short columns.
    std::vector<double> lengths(a.cols);
    with_entry_type(a.type, [&](auto zero) {
        const Converted<decltype(zero)> dense{a};
        parallel_ranges(a.cols, 256, cost::move * double(a.rows * a.cols),
                        [&](Index first, Index count) {
                            for (Index j = first; j < first + count; ++j)
                                lengths[j] = norm(dense.block(0, j, a.rows, 1));
                        });
    });
    return lengths;
}

template <class D>
Panel divided_rows(const Panel& a, const std::vector<double>& divisors,
                   const std::vector<Index>& chosen, double damp) {
    const Index m = Index(chosen.size()), n = a.cols + (damp > 0 ? a.rows : 0);
    std::vector<Index> place(a.rows, -1);
    for (Index i = 0; i < m; ++i) place[chosen[i]] = i;
    const auto for_each_kept = [&](const auto& visit) {
        const auto keep = [&](Index i, Index j, D entry) {
            if (place[i] >= 0) visit(place[i], j, divisors[i] > 0 ? entry / divisors[i] : entry);
        };
        for_each_stored<D>(a, keep);
        for (Index j = a.cols; j < n; ++j) keep(j - a.cols, j, damp);
    };
    if (!a.is_sparse()) {
        Matrix<D> out = Matrix<D>::zeros(m, n, a.is_by_rows() ? Order::by_rows : Order::by_columns);
        for_each_kept([&](Index i, Index j, D entry) { out(i, j) = entry; });
        return Panel::owning(std::move(out));
    }

    struct Compressed {
        std::vector<std::int64_t> offsets, indices;
        std::vector<D> values;
    };
    const auto out = std::make_shared<Compressed>();
    out->offsets.resize(m + 1);
    for_each_kept([&](Index i, Index, D) { ++out->offsets[i + 1]; });
    std::partial_sum(out->offsets.begin(), out->offsets.end(), out->offsets.begin());
    const Index count = out->offsets[m];
    out->indices.resize(count), out->values.resize(count);
    std::vector<std::int64_t> next = out->offsets;
    for_each_kept([&](Index i, Index j, D entry) {
        out->indices[next[i]] = j, out->values[next[i]] = entry;
        ++next[i];
    });
    const bool sorted = a.pattern->sorted || a.pattern->by_columns;
    const SparsePattern rows{out->indices.data(), out->offsets.data(), true, false, count, sorted};
    return {{entry_type<D>, out->values.data(), m, n}, rows, out};
}

#define RNLA_INSTANTIATE(D)                                                  \
    template Panel divided_rows<D>(const Panel&, const std::vector<double>&, \
                                   const std::vector<Index>&, double);
RNLA_INSTANTIATE(double)
RNLA_INSTANTIATE(std::complex<double>)

}  // namespace rnla
