// The pairs nearest a shift, by the spectral transformation (Ericsson and Ruhe 1980): block Lanczos
// on F·(A - σ·M)⁻¹·Fᴴ, whose values θ = 1 / (λ - σ) are largest in modulus for the wanted pairs.
// One more solve purifies the Ritz vectors, and they are then measured on A and M.
//
// A value at the shift, such as that of a rigid-body mode, gives a θ whose rounding errors hide the
// others. So a run wants only the values that stand clear of its errors. Those are locked, and the
// next run is on what they leave.
#pragma once

#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/eigenpairs/shifted_inverse.hpp"

namespace rnla {

// When to give a shift up for one that is nearer to the values on one side of it.
struct Moving {
    double side = 0;  // 1 for those above, -1 for those under, and 0 to stay
    double cost = 0;  // of new factors
};

template <class T> class NearestPairs {
  public:
    // Lanczos runs to `strictness` times tol at first.
    NearestPairs(const Pencil<T>& pencil, const EigenOptions& options, double strictness,
                 Iterations& iterations, Random& random);

    // Adds pairs until there are k. If they are so crowded, as seen from this shift, that a nearer
    // one would repay its factors, it stops and gives that.
    std::optional<double> add(const ShiftedInverse<T>& inverse, Moving moving = {});
    // Forgets all but the first.
    void keep(Index count);

    Index size() const { return vectors_.cols; }
    // The values on this side of a point, as the inverses have them.
    Index count_beyond(double point, double side) const;
    double spent() const { return spent_; }
    // Whether each has been certified, and has kept its promise.
    bool are_sound() const { return first_unsound_ >= size(); }
    void doubt() { first_unsound_ = 0; }
    Matrix<T> release() { return std::move(vectors_); }

  private:
    struct Found;
    struct Place {
        double shift, image;
    };

    Found run(const ShiftedInverse<T>& inverse, Moving moving, Index least_width);
    Matrix<T> solve_beside_locked(const ShiftedInverse<T>& inverse, ConstView<T> y) const;
    void project(View<T> y) const;
    double resolution(const ShiftedInverse<T>& inverse);

    const Pencil<T>& pencil_;
    const EigenOptions& options_;
    Iterations& iterations_;
    Random& random_;
    Matrix<T> vectors_, locked_;  // V, and F·V
    std::vector<Place> places_;   // their σ and θ
    Index first_unsound_ = options_.count;
    double strictness_, spent_ = 0;
};

}  // namespace rnla
