// A - 1·mean, for any kind of A, by correcting its products.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// The correction cancels. Past this ratio of the means' norm to the centred matrix's, a sparse
// matrix has the means subtracted from the entries of its full columns instead.
constexpr double dwarfing_ratio = 2;
// That is also done for one column that is far shorter than its mean, since among long columns it
// hardly shows in the norms. These are the indices of such columns, given each one's typical
// distance from its mean.
template <class T>
std::vector<Index> dwarfed_columns(ConstView<T> mean, const std::vector<double>& deviations);

// `norm` is that of the centred matrix, if known.
template <class T>
std::shared_ptr<const Operator<T>> centered(std::shared_ptr<const Operator<T>> op,
                                            ConstView<T> mean, std::optional<double> norm);

// The same for a block of rows, less a row that need not hold its own means. A Gram matrix is still
// summed as if it did.
template <class T>
std::shared_ptr<const Operator<T>> shifted(std::shared_ptr<const Operator<T>> op, ConstView<T> row);

}  // namespace rnla
