// SVDs of small matrices side by side, one in each vector lane, by plain one-sided Jacobi in double
// precision. That keeps the small values of graded matrices (Demmel and Veselić 1992).
#pragma once

#include <vector>

#include "rnla/core/view.hpp"

namespace rnla {

// Where one matrix's factors go. Without vectors, U and Vh have no entries.
template <class T> struct FactorViews {
    View<T> u, vh;
    Real<T>* s;
};

template <class T> struct LaneMember {
    ConstView<T> a;
    FactorViews<T> out;
    bool done = false;
};

// At most vector_width<double>() members, of one shape, get the signs of SVD::fix_signs. One is not
// done if its rows and columns differ too much in size for their squares, if its norm overflows, or
// if it does not settle. Throws NonFiniteInput.
template <class T> void svd_in_lanes(LaneMember<T>* members, Index count);

}  // namespace rnla
