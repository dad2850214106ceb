// The two halves of the promise for an incomplete matrix: one more step of filling and shrinking
// would move Z by at most tol·‖Z‖_F, and the objective is within tol of where it would end.
//
// The first alone would not do. With a share p of the entries known, such a step goes only about
// p of the way to the minimum.
#pragma once

#include "rnla/factor/svd.hpp"

namespace rnla {

class IncompleteCertificate {
  public:
    // `norm` is that of the known entries.
    IncompleteCertificate(double tol, double norm);

    void record(double objective) { objectives_.push_back(objective); }
    Index steps() const { return Index(objectives_.size()); }

    // How far the objective has yet to fall, over its size. Its recent falls are summed as a
    // geometric series, and the result is multiplied for safety.
    double objective_gap() const;
    bool objective_has_settled() const { return objective_gap() <= tol_; }

    double allowed_move(const SVD<double>& z) const;
    // The tolerance for the SVD of the filled matrix, at which its errors hardly add to the move.
    double tol_of_step(const SVD<double>& z, double shrink) const;

    // The figure to hold against tol, once filling and shrinking has moved Z so far.
    double excess(const SVD<double>& z, double move, double density) const;
    bool accepts(double excess) const { return excess <= tol_; }

  private:
    double size_of_objective() const;

    double tol_, norm_;
    std::vector<double> objectives_;
};

// ‖A - B‖_F, with no cancellation.
double distance(const SVD<double>& a, const SVD<double>& b);

}  // namespace rnla
