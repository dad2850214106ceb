// (A - σ·M)⁻¹, from factors or from the user's function, and checked on A and M either way.
//
// Each diagonal entry is first raised by a few of its own rounding errors. That is harmless at any
// scaling of the rows, and lets σ be an eigenvalue: a semidefinite matrix becomes definite.
#pragma once

#include "rnla/solvers/eigenpairs/pencil.hpp"
#include "rnla/subspace/conjugate_gradients.hpp"

namespace rnla {

template <class T> struct ShiftedInverse {
    double shift;
    BlockMap<T> solve;
    double column_cost;
    std::vector<double> raised = {};            // what was added to the diagonal, if anything
    std::optional<Index> under = std::nullopt;  // the eigenvalues under the shift, if it can tell
};

// Throws std::invalid_argument if the function does not invert what it should.
template <class T>
ShiftedInverse<T> checked_inverse(const Pencil<T>& pencil, double shift, BlockMap<T> solve);

// It holds the factors of one shift at a time. All that factor throw FactorsTooLarge.
template <class T> class Inverter {
  public:
    Inverter(const Pencil<T>& pencil, const FactorMeans& means);

    DirectSolver<T>& direct() { return direct_; }
    bool has_factored() const { return has_factored_; }

    // By symmetric pivoting, and so with a count. Null if that is not stable, even with so many
    // steps of iterative refinement. It lasts until the next call.
    const ShiftedInverse<T>* with_count(double shift, int most_refinements = 2);
    // The same, or else by partial pivoting.
    const ShiftedInverse<T>& at(double shift);
    void release() { latest_.reset(); }

  private:
    bool invert(double shift, Pivoting pivoting, int most_refinements, double least_raise);

    const Pencil<T>& pencil_;
    DirectSolver<T> direct_;
    std::optional<ShiftedInverse<T>> latest_;
    bool has_factored_ = false;
};

}  // namespace rnla
