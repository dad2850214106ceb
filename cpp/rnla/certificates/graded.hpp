// When the columns of A are graded, and whether each value is then right at its own scale.
//
// The floor of the ordinary promise, 500·eps·s1, is replaced here by 500·eps times the size of the
// terms that a triplet is made of. For scaled columns of modest condition, that is near its value.
#pragma once

#include "rnla/factor/graded.hpp"
#include "rnla/subspace/graded_iteration.hpp"

namespace rnla {

// What the norms of the columns of A say. For its rows, read the same of Aᴴ.
class Grading {
  public:
    Grading(std::vector<double> column_norms, Index k);

    // Whether the longest column dwarfs some of those in play.
    bool is_there() const;
    double ratio() const { return ratio_; }
    // Whether that, and not dependence, is why the kth value is small.
    bool explains(double last_value) const;
    // Whether to work at each value's own scale, given the kth. If that is far under the kth
    // longest column, the columns depend on each other, and only steep grading leaves much to gain.
    bool matters(double last_value) const;
    // Whether the grading of the rows is the one to serve instead.
    bool yields_to(const Grading& rows, double last_value) const;

  private:
    double ratio_, kth_;
};

// From leading singular vectors, which give the norms as far as they lie in their span.
template <class T> Grading grading_of(ConstView<T> vectors, const std::vector<double>& values) {
    return {row_norms(vectors, values), vectors.cols};
}

class GradedCertificate {
  public:
    GradedCertificate(const Rounding& rounding, Index k, double tol)
        : rounding_(rounding), k_(k), tol_(tol) {}

    // Whether errors of eps·s1 leave each value right to tol. The residuals may be empty.
    bool is_relatively_accurate(const RitzValues& ritz) const;
    // Whether the values are so near each other that they are, whatever the method.
    bool is_close(const std::vector<double>& values) const;
    // Two signs that deflation pays although no column is graded. One of the first values stands
    // far above the rest, as large means do in a matrix that is not centred. Or the floor has
    // excused a residual that moves its value by more than rounding does.
    bool has_a_cliff(const std::vector<double>& values, Form known_by) const;
    bool is_rough(const RitzValues& ritz) const;
    // Whether they are not, on account of graded rows that deflation cannot reach. These are the
    // lengths of the longest.
    bool is_out_of_reach(const std::vector<double>& values, std::vector<double> rows) const;
    // Whether the last value is not clear of errors of eps·s1.
    bool is_under_floor(const std::vector<double>& values) const;
    // How many triplets to take out of A, so that the rest are relatively accurate.
    Index count_dominant(const GradedErrors& errors) const;
    // These two give the largest ratio of an error to what it may be: for the dominant triplets to
    // be taken out, and for all to be the answer. `rest` is the level of all other directions.
    double dominant_excess(const GradedErrors& errors) const;
    double excess(const GradedErrors& errors, double rest) const;
    // What they aim for is well within the promise, which this judges.
    bool is_met(const GradedErrors& errors, double rest) const;
    // The largest residual relative to its own value.
    double error(const GradedErrors& errors) const;

    // The relative error that a value may have.
    double promised_tol() const;

  private:
    double undeflated(const std::vector<double>& values) const;
    double residual(const GradedErrors& errors, Index i) const;

    Rounding rounding_;
    Index k_;
    double tol_;
};

}  // namespace rnla
