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
    EigenRun(const Operator<T>& op, const HermitianProbe& probe, const EigenOptions& options,
             Random& random);

    EigenAnswer<T> solve(ConstView<T> start);

  private:
    struct Search {
        FoundPairs<T> pairs;
        bool exact;  // its residuals are right but for ordinary rounding
    };

    bool is_capped() const { return cut_short_ || iterations_.spent(); }

    FoundPairs<T> best_pairs(ConstView<T> start);
    FoundPairs<T> directly();
    FoundPairs<T> from_start(ConstView<T> start);
    Search by_lanczos(const Operator<T>& op, const EigenCertificate& goal, bool may_filter);
    FoundPairs<T> mended(ConstView<T> vectors);
    void measure(FoundPairs<T>& pairs) const;

    const double sign_;
    const HermitianProbe& probe_;
    const EigenCertificate rule_;
    Iterations iterations_;
    const Operator<T>& op_;
    const FilteredOperator<T> signed_;
    EigenPlan plan_;
    Random& random_;
    std::vector<double> spectrum_;
    bool cut_short_ = false;  // fewer iterations are left than a polynomial takes
};

}  // namespace rnla
