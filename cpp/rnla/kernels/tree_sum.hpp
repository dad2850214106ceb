// Sums of long vectors that threads share. The terms are added in pairs, in one binary tree, and a
// task folds a whole subtree in its cache. So two threads pay for a few partial sums, and many get
// a task each, with the same bits.
#pragma once

#include <functional>

#include "rnla/core/parallel.hpp"
#include "rnla/core/view.hpp"

namespace rnla {

// A sum with so many terms has tasks for a large machine.
constexpr Index many_terms = 64;

// The number of terms: a power of two, which is at most `wanted` unless it has to be `least`.
inline Index tree_terms(Index wanted, Index least = 1) {
    Index terms = 1;
    while (terms < least || 2 * terms <= wanted) terms *= 2;
    return terms;
}

template <class T> using WriteTerm = std::function<void(Index sum, Index term, T* out)>;

// Each of the contiguous columns of `sums` becomes the sum of its terms.
template <class T>
void tree_sum(View<T> sums, Index terms, double work, const WriteTerm<T>& write,
              CallSite site = {});

}  // namespace rnla
