// A Gram matrix that is summed over the blocks of a larger matrix, dense or sparse. D is a type in
// double precision, and the blocks may be in single.
#pragma once

#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/sparse_gram.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

// For dense blocks in single precision. All others are summed in their own.
enum class Summing { as_given, in_double };

template <class D> class GramSum {
  public:
    // Of 2^exponent times the blocks. For Action::cogram they are blocks of columns.
    GramSum(Index order, Action action, Summing summing, int exponent = 0)
        : order_(order), action_(action), summing_(summing), exponent_(exponent) {}

    Index order() const { return order_; }
    Action action() const { return action_; }

    // These take the rows of A, or for Action::cogram those of Aᴴ if dense and of Aᵀ if sparse.
    template <class T> void add(ConstView<T> a, ConstView<T> offset, const Weights& weights);
    template <class T>
    void add(const SparseRows<T>& s, const SparseGramPlan& plan, const Weights& weights);
    // Adds sign·rowᴴ·row.
    void add_row(ConstView<D> row, double sign);
    // In the end, takes the constant direction out of both sides.
    void remove_means() { centers_ = true; }

    // Leaves the sum empty.
    Matrix<D> release();

  private:
    Weights with_unit(Weights weights, Index rows) const;
    void add_waiting_rows();

    Index order_;
    Action action_;
    Summing summing_;
    int exponent_;
    bool centers_ = false;
    std::tuple<DenseGramSum<D>, DenseGramSum<Single<D>>> dense_;
    std::tuple<SparseGramSum<D>, SparseGramSum<Single<D>>> sparse_;
    std::vector<D> waiting_;
    Weights signs_;
    Matrix<D> total_;
};

// Of one operator, with its columns weighed.
template <class T>
Matrix<Double<T>> summed_gram(const Operator<T>& op, Action action, Summing summing,
                              const Weights& weights = {}) {
    GramSum<Double<T>> sum(action == Action::gram ? op.cols() : op.rows(), action, summing);
    op.add_gram(weights, sum);
    return sum.release();
}

}  // namespace rnla
