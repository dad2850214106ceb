// Where to put the shift, after Grimes, Lewis and Simon (1994), and the count that checks it.
//
// The factors' inertia tells how many values lie under the shift. For the smallest values, the
// first shift is 0 if that may be under them, as it is for a stiffness matrix or a Laplacian. It
// moves down while values under it have not been found, and up where the wanted ones are crowded.
#pragma once

#include "rnla/solvers/eigenpairs/nearest.hpp"

namespace rnla {

// From a few steps of Lanczos. There is a value under `ritz`, and likely none under it by `doubt`.
struct LowestValue {
    double ritz, doubt;
    bool may_be_zero = false;  // or is so near it that 0 would be a good shift
};

// Nothing if no shift would do, or if its rounding errors would cost graded rows their values.
template <class T>
std::optional<EigenAnswer<T>> smallest_by_inversion(const Pencil<T>& pencil, Inverter<T>& inverter,
                                                    LowestValue lowest, const EigenOptions& options,
                                                    Random& random, Index& done);

template <class T>
EigenAnswer<T> nearest_by_inversion(const Pencil<T>& pencil, Inverter<T>& inverter, double shift,
                                    const EigenOptions& options, Random& random);

template <class T>
EigenAnswer<T> nearest_with(const Pencil<T>& pencil, const ShiftedInverse<T>& inverse,
                            const EigenOptions& options, Random& random, Index done = 0);

// These vectors, measured, and in descending order of `merit`, which takes a value. They have
// converged if they keep the promise and are `leading`.
template <class T>
EigenAnswer<T> measured_answer(const Pencil<T>& pencil, Matrix<T> vectors, bool leading, double tol,
                               const std::function<double(double)>& merit);

// The Sturm sequence check: whether the pencil has more values in (low, high) than `values` has
// there or within `margin` of it. It is false where no stable factors give the count.
template <class T>
bool has_more_values(Inverter<T>& inverter, Index order, double low, double high, double margin,
                     const std::vector<double>& values);

}  // namespace rnla
