// One plain matrix in each of the forms that the library reads.
#pragma once

#include "reference.hpp"
#include "rnla/operators/source.hpp"

namespace rnla::test {

enum class Layout { by_columns, by_rows, csr, csc };
constexpr Layout every_layout[] = {Layout::by_columns, Layout::by_rows, Layout::csr, Layout::csc};
constexpr Action every_action[] = {Action::forward, Action::adjoint, Action::gram,
                                   Action::gram_of_adjoint};

Plain block_of(const Plain& a, Index row, Index col, Index rows, Index cols);
Plain scaled(const Plain& a, double factor);
// Noise with many zeros, an empty row and an empty column. Single precision holds it exactly.
Plain sparse_table(Index rows, Index cols, bool complex);
Plain with_gaps(Plain a);
// As matrix/transform.hpp defines it.
Plain transformed(Plain a, const Transform& transform);
// Less its column means, which are summed in long double.
Plain centred(Plain a);
Plain map_of(Action action, const Plain& a);

// It owns its entries.
Panel panel_of(const Plain& a, EntryType type, Layout layout = Layout::by_columns);
Plain plain_of(const Panel& panel);

template <class T> Source source_of(const Matrix<T>& a, Standardization asked = {}) {
    return {Panel::of<T>(a), entry_type<T>, std::move(asked)};
}

// These two multiply by plain loops, and add their passes over `a` to a count.
CallbackMatrix callback_of(const Plain& a, int& passes);
// In two panels of whole rows.
LazyMatrix lazy_of(const Plain& a, EntryType type, int& passes);

}  // namespace rnla::test
