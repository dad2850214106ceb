// When the columns of A are graded, and whether each value is then right at its own scale.
//
// The floor of the ordinary promise, 500·eps·s1, is replaced here by 500·eps times the size of the
// terms that a triplet is made of. For scaled columns of modest condition, that is near its value.
#pragma once

#include "rnla/subspace/graded_iteration.hpp"

namespace rnla {

// How many of the longest columns k triplets may be made of: more than k, as some may be dependent.
constexpr Index columns_in_play(Index k) { return 2 * k + 8; }

// The longest column over the shortest of those, and the ratio from which
// the columns count as graded.
double grading_ratio(std::vector<double> column_norms, Index k);
constexpr double least_grading = 8;

inline bool are_graded(std::vector<double> column_norms, Index k) {
    return grading_ratio(std::move(column_norms), k) > least_grading;
}

// Whether to work at each value's own scale. If the last value is far under the kth longest column,
// the columns depend on each other, and only steep grading leaves much to gain.
bool grading_matters(std::vector<double> column_norms, Index k, double last_value);

class GradedCertificate {
  public:
    GradedCertificate(const Rounding& rounding, Index k, double tol)
        : rounding_(rounding), k_(k), tol_(tol) {}

    // Whether errors of eps·s1 leave each value right to tol. The residuals may be empty.
    bool is_sharp(const RitzValues& ritz) const;
    // Two signs that deflation pays although no column is graded. One of the first values stands
    // far above the rest, as large means do in a matrix that is not centred. Or the floor has
    // excused a residual that moves its value by more than rounding does.
    bool has_a_cliff(const std::vector<double>& values, Sides known_by) const;
    bool is_rough(const RitzValues& ritz) const;
    // Whether the last value is not clear of errors of eps·s1.
    bool is_under_floor(const std::vector<double>& values) const;
    // How many triplets to take out of A, so that the rest are sharp.
    Index count_dominant(const GradedErrors& errors) const;
    // These two give the largest ratio of an error to what it may be: for the dominant triplets to
    // be taken out, and for all to be the answer. `rest` is the level of all other directions.
    double dominant_excess(const GradedErrors& errors) const;
    double excess(const GradedErrors& errors, double rest) const;
    // What they aim for is well within the promise, which this judges.
    bool is_met(const GradedErrors& errors, double rest) const;
    // The largest residual relative to its own value.
    double error(const GradedErrors& errors) const;

  private:
    double promised_tol() const;
    double undeflated(const std::vector<double>& values) const;
    double residual(const GradedErrors& errors, Index i) const;

    Rounding rounding_;
    Index k_;
    double tol_;
};

}  // namespace rnla
