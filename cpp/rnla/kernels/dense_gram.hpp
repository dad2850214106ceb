// The Gram matrix of a dense matrix, in one pass. Any shift is subtracted before the entries
// are multiplied, and each entry's error is a few eps times the lengths of its two columns.
// Integers of 8 bits and bools are multiplied as integers, unless they have gaps or weights.
#pragma once

#include <functional>
#include <memory>

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/stored.hpp"

namespace rnla {

template <class T> struct GramAndSums {
    Matrix<T> gram;
    Matrix<T> sums;  // of the columns, as a row
};

// The sum over several matrices, which are all conjugated or all not.
template <class T> class DenseGramSum {
  public:
    DenseGramSum();
    ~DenseGramSum();

    bool is_empty() const { return !reals_; }
    // The weights are for the rows.
    void add(const Converted<T>& a, const Weights& weights = {});
    // Of a matrix that write(first row, out) makes, a few whole rows at a time and on any thread.
    void add(Index rows, Index cols, const std::function<void(Index, View<T>)>& write);
    // Leaves the sum empty.
    GramAndSums<T> release();

  private:
    struct Reals;
    std::unique_ptr<Reals> reals_;
};

template <class T> GramAndSums<T> dense_gram(const Converted<T>& a) {
    DenseGramSum<T> sum;
    sum.add(a);
    return sum.release();
}

}  // namespace rnla
