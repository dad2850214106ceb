// The first look at a dense matrix, for its norm and means. Where it can, that pass also does the
// first of a solver's work.
#pragma once

#include <functional>

#include "rnla/operators/scaled.hpp"

namespace rnla {

// What a solver will want, told from a profile that has no norm yet.
struct Foresight {
    // The lines that a glimpse should read, if any.
    std::function<Index(const Profile&)> glimpse_size;
    std::function<bool(const Profile&)> wants_gram;
};

// Measures the norm, and with `center` the means. Throws NonFiniteInput.
template <class T>
Source<T> dense_source(ConstView<T> a, bool center, const std::optional<Foresight>& foresight = {},
                       const ColumnScale& scale = {});

// dense_source(a, false) and A·omega, from one pass over A. Where the entries are so large or small
// that A has to be scaled first, the product is left empty.
template <class T>
std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T> a, ConstView<T> omega);

}  // namespace rnla
