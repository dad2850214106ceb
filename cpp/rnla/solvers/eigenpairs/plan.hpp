// Which method finds the eigenpairs, with what blocks, and on which polynomial.
#pragma once

#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/eigenpairs/certificate.hpp"
#include "rnla/subspace/chebyshev.hpp"

namespace rnla {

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
    void spend(Index columns, Index degree, Index basis);

    // The polynomial to start again with, if any. `ritz` is of sign·A, after so many steps.
    std::optional<ChebyshevFilter> better_filter(const ChebyshevFilter& current,
                                                 const RitzValues& ritz,
                                                 const EigenCertificate& rule, Index width,
                                                 Index steps) const;

    // The width to start again with. It is more if a value has far more copies than a block holds.
    Index width_for_copies(const RitzValues& ritz, const EigenCertificate& rule, Index width) const;

    // Whether to go on mending given vectors, whose shortfall the last step divided by `gain`.
    bool keeps_mending(Index steps, double shortfall, double gain) const;

  private:
    // The cut leaves a few times k values beyond it, or else a whole cluster that holds the k.
    std::optional<ChebyshevFilter> cut_by_counts(const ChebyshevFilter& current,
                                                 const RitzValues& ritz,
                                                 const EigenCertificate& rule, Index width,
                                                 Index steps) const;
    std::optional<ChebyshevFilter> cut_in_a_gap(const ChebyshevFilter& current,
                                                const RitzValues& ritz,
                                                const EigenCertificate& rule, Index width) const;

    double products_in_upkeep(Index k, Index width) const;
    double direct_cost() const;
    double product_cost() const;
    double upkeep_cost(Index basis) const;

    const Profile& op_;
    const EigenOptions& options_;
    double spent_ = 0;
};

}  // namespace rnla
