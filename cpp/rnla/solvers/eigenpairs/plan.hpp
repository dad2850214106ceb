// Which method finds the eigenpairs, with what blocks, and on which polynomial.
#pragma once

#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/warm_start.hpp"
#include "rnla/subspace/chebyshev.hpp"

namespace rnla {

// Up to this order, a matrix that is not dense is made so if Lanczos is stuck on it.
constexpr Index most_direct_order = 6000;

inline Index iteration_cap(const EigenOptions& options) {
    return options.max_iterations.value_or(100000);
}

// Costs of Lanczos.
struct Forecast {
    double left;
    double least;  // of the shortest run that is usual
};

class EigenPlan {
  public:
    EigenPlan(const Profile& op, const EigenOptions& options) : op_(op), options_(options) {}

    // Whether the dense eigensolver is the quicker, or else whether it should take over from
    // Lanczos by now.
    bool starts_direct() const;
    bool turns_direct() const;

    Index width(Index k, Index iterations_left) const;
    // The basis grows if restarts have not done after so many columns.
    Index capacity(Index k, Index width, Index columns) const;
    // Counts the work on so many more columns.
    void spend(Index columns, Index width, Index degree, Index basis);
    // From the Ritz values after so many steps.
    Forecast forecast(const RitzValues& ritz, Index steps);

    // The polynomial to start again with, if any. `ritz` is of sign·A, after so many steps.
    std::optional<ChebyshevFilter> better_filter(const ChebyshevFilter& current,
                                                 const RitzValues& ritz, const Certificate& rule,
                                                 Index width, Index steps) const;

    // Whether the cut of a polynomial has been placed among the wanted values.
    bool is_misplaced(const ChebyshevFilter& filter, const RitzValues& images,
                      const Certificate& rule, Index width, Index columns) const;

    // The width to start again with. It is more if a value has far more copies than a block holds.
    Index width_for_copies(const RitzValues& ritz, const Certificate& rule, Index width) const;

    bool takes_start(const StartEstimate& start) const;

  private:
    // The cut leaves a few times k values beyond it, or else a whole cluster that holds the k.
    std::optional<ChebyshevFilter> cut_by_counts(const ChebyshevFilter& current,
                                                 const RitzValues& ritz, const Certificate& rule,
                                                 Index width, Index steps) const;
    std::optional<ChebyshevFilter> cut_in_a_gap(const ChebyshevFilter& current,
                                                const RitzValues& ritz, const Certificate& rule,
                                                Index width) const;

    double products_per_reorthogonalization(Index k, Index width) const;
    double direct_cost() const;
    double usual_cost() const;

    const Profile& op_;
    const EigenOptions& options_;
    double spent_ = 0, expected_ = 0;
};

}  // namespace rnla
