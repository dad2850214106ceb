// The Gram matrix of a dense matrix less an offset, in one pass. The differences are taken before
// they are multiplied, and each entry's error is a few eps times the lengths of its two columns.
#pragma once

#include <memory>

#include "rnla/kernels/elementwise.hpp"

namespace rnla {

template <class T> struct GramAndSums {
    Matrix<T> gram;
    Matrix<T> sums;  // of the columns of A - offset, as a row
};

// The sum over several matrices, which are all conjugated or all not.
template <class T> class DenseGramSum {
  public:
    DenseGramSum();
    ~DenseGramSum();

    bool is_empty() const { return !reals_; }
    // `offset` is absent, or has the shape and conjugation of A and strides of 0 and 1. The weights
    // are for the rows of A - offset.
    void add(ConstView<T> a, ConstView<T> offset, const Weights& weights = {});
    // Each panel of A is converted as it is packed.
    void add_from_single(ConstView<Single<T>> a, ConstView<Single<T>> offset,
                         const Weights& weights = {});
    // Leaves the sum empty.
    GramAndSums<T> release();

  private:
    template <class Entry>
    void add_entries(ConstView<Entry> a, ConstView<T> offset, const Weights& weights);

    struct Reals;
    std::unique_ptr<Reals> reals_;
};

template <class T> GramAndSums<T> dense_gram(ConstView<T> a, ConstView<T> offset = {}) {
    DenseGramSum<T> sum;
    sum.add(a, offset);
    return sum.release();
}

}  // namespace rnla
