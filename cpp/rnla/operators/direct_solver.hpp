// Factors combinations of Hermitian matrices, such as A - σ·M, and says beforehand what that would
// cost. Sparse ones are ordered here and factored by the caller's sparse LU, unless they would fill
// in so far that dense factors are quicker.
#pragma once

#include <tuple>

#include "rnla/core/errors.hpp"
#include "rnla/factor/factorization.hpp"
#include "rnla/factor/minimum_degree.hpp"
#include "rnla/operators/operator.hpp"

namespace rnla {

// What the caller lends for factoring.
struct FactorMeans {
    // With symmetric pivoting it keeps the given order. It gives nothing for a singular matrix.
    template <class T>
    using LU = std::function<std::optional<SparseLU<T>>(SparseColumns<T>, Pivoting)>;

    std::tuple<LU<double>, LU<std::complex<double>>> sparse_lu;
    double memory = HUGE_VAL;  // in bytes
};

// A matrix in the forms that can be factored, and what it costs to form them. A dense one has no
// sparse form, and one that does not show its entries has neither.
template <class T> struct Forms {
    std::function<Matrix<T>()> dense = {};
    std::function<SparseColumns<T>()> sparse = {};
    double dense_cost = HUGE_VAL, sparse_cost = HUGE_VAL;
    double sparse_entries = 0;  // at most
    double slowness = 1;        // of work on its pattern, beside those costs
};

// Those of A, which must outlive them; of (A + Aᴴ) / 2; and of AᴴA.
template <class T> Forms<T> plain_forms(const Operator<T>& a);
template <class T> Forms<T> hermitian_forms(const Operator<T>& a);
template <class T> Forms<T> gram_forms(const Operator<T>& a);

// In flops of a large product, and in bytes. Tuned on bench/modes.py.
template <class T> double sparse_lu_cost(FactorSize size, double order);
template <class T> double sparse_lu_memory(FactorSize size, double order);

// Null if it is singular. Throws FactorsTooLarge.
template <class T>
FactorizationPtr<T> factor_sparse(const FactorMeans& means, SparseColumns<T> a, Pivoting pivoting,
                                  const std::vector<int>& places = {});

template <class T> struct Factored {
    FactorizationPtr<T> factors;
    std::vector<double> added;  // to the diagonal
};

template <class T> class DirectSolver {
  public:
    struct Costs {
        double factoring = HUGE_VAL, column = 0;
        bool is_sparse = false;
        double with(double columns) const { return factoring + columns * column; }
    };

    DirectSolver(Index order, std::vector<Forms<T>> terms, const FactorMeans& means);

    // Those of the quickest way that is known to fit in memory, after spending up to `effort` in
    // all on finding out. It spends nothing on a way that is seen to cost more than `limit`.
    Costs forecast(double effort, double limit);
    // The same at any effort.
    Costs costs();
    // That of the sparse Cholesky factor, if it is worth finding.
    std::optional<FactorSize> sparse_size();

    // Takes the sums of the moduli of the terms on the diagonal, and turns them into what to add
    // there.
    using Raise = std::function<void(std::vector<double>&)>;
    // Of Σ coefficient·term + identity·I. Throws FactorsTooLarge.
    Factored<T> factor(const std::vector<double>& coefficients, double identity, const Raise& raise,
                       Pivoting pivoting);

  private:
    Costs dense_costs() const, sparse_costs() const;

    Index order_;
    std::vector<Forms<T>> terms_;
    const FactorMeans& means_;
    std::vector<SparseColumns<T>> sparse_;
    std::optional<MinimumDegree> ordering_;
};

}  // namespace rnla
