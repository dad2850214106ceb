// The ways to the eigenpairs, on an operator of moderate norm.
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

template <class T> class EigenRun {
  public:
    EigenRun(const Operator<T>& op, const EigenOptions& options, Random& random);

    FoundPairs<T> best_pairs(ConstView<T> start);
    bool is_capped() const { return cut_short_ || iterations.spent(); }

    const double sign;
    const HermitianProbe probe;
    const EigenCertificate rule;
    Iterations iterations;

  private:
    struct Search {
        FoundPairs<T> pairs;
        bool exact;  // its residuals are right but for ordinary rounding
    };

    FoundPairs<T> directly();
    FoundPairs<T> from_start(ConstView<T> start);
    Search by_lanczos(const Operator<T>& op, const EigenCertificate& goal, bool may_filter);
    FoundPairs<T> mended(ConstView<T> vectors);
    void measure(FoundPairs<T>& pairs) const;

    const Operator<T>& op_;
    const FilteredOperator<T> signed_;
    EigenPlan plan_;
    Random& random_;
    bool cut_short_ = false;  // fewer iterations are left than a polynomial takes
};

}  // namespace rnla
