// A Chebyshev polynomial of a Hermitian matrix, for Lanczos to run on in its place (Fang and Saad
// 2012). It has the same vectors. The run takes about as many products, but orthogonalises and
// restarts `degree` times less often.
#pragma once

#include "rnla/subspace/stopping.hpp"

namespace rnla {

// Of sign·A. It stays within ±1 on [low, cut]. The degree is odd, so the values beyond keep their
// order, and a `low` that is too high costs only time. Degree 1 leaves sign·A as it is.
struct ChebyshevFilter {
    double sign = 1;
    Index degree = 1;
    double low = -1, cut = 1;

    double middle() const { return (low + cut) / 2; }
    double radius() const { return (cut - low) / 2; }

    // The two are inverses. On [low, cut], where the polynomial has none, they are linear.
    double image(double value) const;
    double origin(double image) const;
    // With bounds for the residuals.
    RitzValues origins(RitzValues images) const;

    // The highest degree that takes `value` to no more than `most`.
    double degree_for(double value, double most) const;
};

// It serves Action::forward alone. `base` must outlive it.
template <class T> class FilteredOperator final : public Operator<T> {
  public:
    FilteredOperator(const Operator<T>& base, ChebyshevFilter filter);
    void multiply(Action action, ConstView<T> x, View<T> y) const override;

  private:
    const Operator<T>& base_;
    ChebyshevFilter filter_;
    mutable Scratch terms_;
};

// A rule for sign·A, as one for the polynomial.
class FilteredRule final : public StoppingRule {
  public:
    FilteredRule(StoppingRule& rule, ChebyshevFilter filter) : rule_(rule), filter_(filter) {}
    Verdict check(const RitzValues& images, const RuleOut& rule_out, Index width,
                  bool last) override;

  private:
    StoppingRule& rule_;
    ChebyshevFilter filter_;
};

}  // namespace rnla
