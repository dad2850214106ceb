// The routes to the eigenpairs: the dense eigensolver, a warm start, and Lanczos on A or on a
// polynomial of it. They are for an operator of moderate norm.
#pragma once

#include "rnla/solvers/eigenpairs/plan.hpp"
#include "rnla/solvers/eigenpairs/probe.hpp"
#include "rnla/subspace/block_lanczos.hpp"

namespace rnla {

// Of sign·A, by descending value. Without vectors, a method has given up.
template <class T> struct FoundPairs {
    RitzValues ritz;
    Matrix<T> vectors;
    bool leading = false;  // no value has been skipped
};

// Sees the Ritz values of sign·A at each check, with the forecast for the run. It may
// end the run for another method, and the answer then has no vectors.
using GivesWay = std::function<bool(const RitzValues&, Forecast)>;

template <class T> class EigenRun {
  public:
    EigenRun(const Operator<T>& op, const HermitianProbe& probe, const EigenOptions& options,
             Random& random, Index done);

    // The start in the options is judged by the product, and ignored without one.
    EigenAnswer<T> solve(const RandomProduct<T>* product = nullptr, GivesWay gives_way = {});

  private:
    struct LanczosPairs {
        FoundPairs<T> pairs;
        bool exact;  // its residuals are right but for ordinary rounding
    };

    bool is_capped() const { return cut_short_ || iterations_.spent(); }

    FoundPairs<T> best_pairs(const RandomProduct<T>* product);
    FoundPairs<T> directly();
    FoundPairs<T> from_start(const RandomProduct<T>& product);
    LanczosPairs by_lanczos(const Operator<T>& op, Certificate& goal, bool may_filter);
    bool trusts_estimates(const RitzValues& pairs) const;
    void measure(FoundPairs<T>& pairs) const;

    const double sign_;
    const HermitianProbe& probe_;
    const EigenOptions& options_;
    Certificate rule_;
    Iterations iterations_;
    const Operator<T>& op_;
    const FilteredOperator<T> signed_;
    EigenPlan plan_;
    Random& random_;
    std::vector<double> spectrum_;
    GivesWay gives_way_;
    bool has_given_way_ = false;
    bool cut_short_ = false;  // fewer iterations are left than a polynomial takes
};

// A run, and then deflation if rounding errors have cost graded rows their small values.
template <class T>
EigenAnswer<T> pairs_by_products(const Operator<T>& op, const RandomProduct<T>& product,
                                 const EigenOptions& options, Random& random, Index done,
                                 bool may_deflate, const GivesWay& gives_way = {});

}  // namespace rnla
