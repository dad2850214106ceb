// Whether k eigenpairs keep eigh_truncated's promise. It sees -A where the smallest are wanted.
#pragma once

#include "rnla/solvers/wanted_end.hpp"

namespace rnla {

class EigenCertificate final : public StoppingRule {
  public:
    // `norm` is at most ‖A‖₂. Each Ritz value that it sees may raise that.
    EigenCertificate(Index k, Ends ends, double tol, double precision, double norm,
                     double least_noise = 0)
        : k_(k), ends_(ends), tol_(tol), eps_(precision), least_noise_(least_noise), norm_(norm) {}

    // The rule for a search of what these pairs leave of A. It wants no value, and is met once none
    // that would displace one of them can have been missed.
    EigenCertificate search_beside(const RitzValues& pairs) const;
    // Whether such a search has come upon one, or can get no further.
    bool has_failed(const RitzValues& ritz) const;

    Index count_converged(const RitzValues& ritz) const override;
    bool excludes_larger_values(const RitzValues& ritz, const RuleOut& rule_out) const override;
    bool needs_wider_blocks(const RitzValues& ritz, Index width) const override;
    bool excludes_copies(const RitzValues& ritz, const RuleOut& rule_out) const override;
    // The largest relative residual that is above the rounding floor.
    double error(const RitzValues& ritz) const override;

    Index count() const { return k_; }
    Ends ends() const { return ends_; }
    void see(const RitzValues& ritz) const;
    double norm() const { return norm_; }
    double noise() const { return std::max(eps_ * norm_, least_noise_); }
    // The largest ratio of a residual to what the interface allows.
    double shortfall(const RitzValues& ritz) const;
    // Whether rounding errors, and so much asymmetry, are far under every residual that is allowed.
    bool trusts_estimates(const RitzValues& pairs, double asymmetry) const;

  private:
    struct Search {
        double room, seen,
            error;  // nothing may be missed above the first, or seen above the second
    };
    using EndTest = std::function<bool(const WantedEnd&, const RuleOut&)>;

    double size_of(double value) const { return ends_ == Ends::both ? std::abs(value) : value; }
    double allowed(double value) const;
    double harmless_above(double size) const;
    double largest_size(const RitzValues& ritz) const;
    bool holds_at_each_end(const RitzValues& ritz, const RuleOut& rule_out,
                           const EndTest& test) const;

    Index k_;
    Ends ends_;
    double tol_, eps_, least_noise_;
    mutable double norm_;
    mutable Index near_misses_ = 0;
    std::optional<Search> search_;
};

}  // namespace rnla
