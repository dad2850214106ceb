#include "rnla/matrix/sparse_panel.hpp"

#include <atomic>

#include "rnla/core/parallel.hpp"

namespace rnla {
namespace {

enum class IndexOrder { ascending, mixed, with_duplicates };

template <class T> IndexOrder order_of(const SparseRows<T>& s) {
    const double work = cost::move * double(entry_count(s));
    const Index slices = tasks_for(work);
    const std::vector<Index> bounds = balanced_slices(s, slices);
    std::atomic<bool> mixed{false}, found{false};
    parallel_for(slices, work, [&](Index slice) {
        if (indices_ascend(s, bounds[slice], bounds[slice + 1])) return;
        mixed = true;
        std::vector<Index> last_row(s.cols, -1);
        for_each_entry(s, bounds[slice], bounds[slice + 1], [&](Index i, Index j, Index) {
            if (std::exchange(last_row[j], i) == i) found = true;
        });
    });
    return found ? IndexOrder::with_duplicates : mixed ? IndexOrder::mixed : IndexOrder::ascending;
}

template <class T> struct OwnArrays {
    std::vector<T> values;
    std::vector<std::int64_t> indices, offsets{0};
    std::shared_ptr<const void> borrowed;
};

template <class T> Panel holding(Panel panel, const std::shared_ptr<OwnArrays<T>>& own) {
    panel.type = entry_type<T>, panel.mark = NAN, panel.values = own->values.data(),
    panel.owner = own;
    return panel;
}

// A copy with its duplicates summed, and an entry in each row of the `full` columns.
template <class T> Panel rebuilt(Panel panel, const std::vector<Index>& full) {
    const SparseRows<T> s = panel.compressed<T>();
    const auto own = std::make_shared<OwnArrays<T>>();
    std::vector<bool> is_full(panel.cols);
    for (const Index j : full) is_full[j] = true;
    Index most = panel.rows * Index(full.size());
    for_each_entry(s, 0, s.rows,
                   [&](Index i, Index j, Index) { most += !is_full[panel.is_by_rows() ? j : i]; });
    own->values.reserve(most), own->indices.reserve(most);
    std::vector<Index> position(s.cols, -1);
    const auto entry = [&](Index j) -> T& {
        if (position[j] < own->offsets.back()) {
            position[j] = Index(own->values.size());
            own->indices.push_back(j), own->values.push_back(T(0));
        }
        return own->values[position[j]];
    };
    for (Index outer = 0; outer < s.rows; ++outer) {
        for_each_value(s, outer, outer + 1, [&](Index, Index j, T value) {
            T& sum = entry(j);
            sum = panel.type == EntryType::boolean && sum != T(0) ? sum : sum + value;
        });
        if (panel.is_by_rows())
            for (const Index j : full) entry(j);
        else if (is_full[outer])
            for (Index i = 0; i < s.cols; ++i) entry(i);
        own->offsets.push_back(Index(own->values.size()));
    }
    panel.pattern = {own->indices.data(), own->offsets.data(), true, panel.pattern->by_columns,
                     Index(own->values.size())};
    return holding(std::move(panel), own);
}

template <class T> Panel with_own_values(Panel panel) {
    const auto own = std::make_shared<OwnArrays<T>>();
    const Index count = panel.stored_entries();
    own->values.resize(count), own->borrowed = panel.owner;
    Converted<T>{panel.stored_values()}.write(column_view(own->values.data(), count).transposed());
    return holding(std::move(panel), own);
}

}  // namespace

Panel checked(const Panel& panel) {
    if (!panel.is_sparse()) return panel;
    return with_entry_type(panel.type, [&](auto zero) {
        using T = decltype(zero);
        check_structure(panel.compressed<T>(), panel.pattern->capacity);
        const IndexOrder order = order_of(panel.compressed<T>());
        if (order == IndexOrder::with_duplicates) return rebuilt<T>(panel, {});
        Panel same = panel;
        same.pattern->sorted = order == IndexOrder::ascending;
        return same;
    });
}

Panel owned_copy(const Panel& panel) {
    return with_entry_type(panel.type, [&](auto zero) {
        using T = decltype(zero);
        if (!panel.is_sparse()) return Panel::owning(panel.to_matrix<T>(Order::by_rows));
        Panel own = rebuilt<T>(panel, {});
        own.pattern->sorted = panel.pattern->sorted;
        return own;
    });
}

template <class T> Entries without_shift(Entries sparse) {
    if (is_zero(sparse.transform.shift)) return sparse;
    const Panel& panel = sparse.panel;
    const Row shift = std::exchange(sparse.transform.shift, Row(panel.cols)),
              fill = std::exchange(sparse.transform.fill, {});
    Panel result = panel;
    const auto by_column = [&](const auto& visit) {
        const SparseRows<T> s = result.compressed<T>();
        const bool by_rows = panel.is_by_rows();
        for_each_entry(s, 0, s.rows, [&](Index i, Index j, Index p) { visit(by_rows ? j : i, p); });
    };
    std::vector<Index> counts(panel.cols), with_zeros;
    by_column([&](Index j, Index) { ++counts[j]; });
    for (Index j = 0; j < panel.cols; ++j)
        if (shift[j] != 0.0 && counts[j] < panel.rows) with_zeros.push_back(j);
    result = with_zeros.empty() ? with_own_values<T>(panel) : rebuilt<T>(panel, with_zeros);
    T* const values = static_cast<T*>(const_cast<void*>(result.values));
    by_column([&](Index j, Index p) {
        if (!fill.empty() && values[p] != values[p]) values[p] = entry_as<T>(fill[j]);
        values[p] -= entry_as<T>(shift[j]);
    });
    return {result, std::move(sparse.transform)};
}

#define RNLA_INSTANTIATE(T) template Entries without_shift<T>(Entries);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
