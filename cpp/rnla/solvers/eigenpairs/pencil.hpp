// The problem A·v = λ·M·v, for a Hermitian A and a positive definite M, which may be the identity.
// With M = Fᴴ·F and y = F·v it is an ordinary one, for F⁻ᴴ·A·F⁻¹. The methods run on that, or on
// its shifted inverse, and what they find is measured here on A and M themselves.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/operators/direct_solver.hpp"
#include "rnla/solvers/eigenpairs/probe.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

// A or M, with a moderate norm.
template <class T> struct HermitianMatrix {
    // Its entries, and its products, may be in a lower precision than T. Throws
    // std::invalid_argument if it is not Hermitian.
    HermitianMatrix(const Operator<T>& matrix, Forms<T> own_forms, const char* name,
                    double entries_eps = eps<T>, double products_eps = eps<T>);

    // At most the spectral norm, and the errors of a product with a unit vector.
    double norm() const;
    double noise() const;

    const Operator<T>& op;
    Forms<T> forms;
    RandomProduct<T> product;
    const HermitianProbe& probe = product.probe;
    double entry_eps, product_eps;

  private:
    mutable std::optional<double> norm_;
};

// Rayleigh quotients, with the residuals ‖A·v - λ·M·v‖ / ‖M·v‖ and the rounding errors in those.
struct MeasuredPairs : RitzValues {
    std::vector<double> noise;

    // The ratio of a residual to what the promise allows.
    double excess(Index i, double tol) const;
    // The largest of those, and the largest relative residual that is above its floor.
    double excess(double tol) const;
    double error() const;
};

template <class T> class Pencil {
  public:
    // It factors M. Throws std::invalid_argument unless that is positive definite.
    Pencil(const HermitianMatrix<T>& stiffness, const HermitianMatrix<T>* mass,
           const FactorMeans& means);

    Index order() const { return a.op.cols(); }

    // By rows. The right factor is F, and the left one Fᴴ.
    Matrix<T> mass_times(ConstView<T> x) const;
    Matrix<T> factor_times(Factor factor, ConstView<T> x) const;
    Matrix<T> factor_solve(Factor factor, ConstView<T> b) const;
    // That of both factors for one vector.
    double factor_cost() const { return m ? factors_->column_cost : 0; }
    // F⁻ᴴ·A·F⁻¹
    FunctionOperator<T> reduced() const;
    // The least of M's rows over the longest.
    double mass_spread() const;

    // Makes the block orthonormal in M, and orthogonal to such a basis, from the first column on.
    void extend(ConstView<T> basis, View<T> block, Random& random) const;
    MeasuredPairs measure(ConstView<T> vectors) const;

    const HermitianMatrix<T>& a;
    const HermitianMatrix<T>* const m;

  private:
    FactorizationPtr<T> factors_;
};

}  // namespace rnla
