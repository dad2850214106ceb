// Subspace iteration that keeps the digits of the short columns of A: see factor/graded.hpp.
//
// One step brings the basis into shape at every scale at once. After that, each triplet converges
// by the square of its value over the first that the basis leaves out.
#pragma once

#include "rnla/subspace/ritz.hpp"

namespace rnla {

// What is known of each triplet's accuracy at its own scale.
struct GradedErrors {
    std::vector<double> values;
    std::vector<double> outside;   // the residual, less its part in the basis
    std::vector<double> levels;    // the size of the terms in A·v
    std::vector<double> incurred;  // and of those that v was in fact formed from
};

template <class T> class GradedIteration {
  public:
    // Starts from the Ritz triplets of the orthonormal `v`. It stays clear of `excluded`, which is
    // orthonormal too, and orthogonal to `v`. The first `zeros` of those make triplets with the
    // value zero.
    GradedIteration(const Operator<T>& op, Matrix<T> v, Matrix<T> excluded = {}, Index zeros = 0);

    void step();

    const SVD<T>& factors() const { return factors_; }
    ConstView<T> excluded() const { return excluded_; }
    const GradedErrors& errors() const { return errors_; }
    // The norms of the columns of A, as far as they lie in the span of U.
    const std::vector<double>& column_norms() const { return column_norms_; }
    // The largest entry of Aᴴ·u − s·v among the columns that are no longer than about s.
    double short_residual(Index triplet) const;
    // The least nonzero value over the largest.
    double range() const;
    // The span of the leading right vectors, from their left ones alone. That is half a step
    // further, and free of what noisy vectors have rotated into them.
    Matrix<T> refined_basis(Index count) const;
    // Takes the span of V, and the excluded one, out of a block.
    void project_out_basis(View<T> block) const;

    // With their whole residuals. Nothing else may follow.
    Triplets<T> release();

  private:
    void take_basis(Matrix<T> v);

    const Operator<T>* op_;
    Matrix<T> excluded_;
    Index zeros_;
    SVD<T> factors_;
    Matrix<T> image_;  // Aᴴ·U
    std::vector<double> column_norms_;
    GradedErrors errors_;
};

}  // namespace rnla
