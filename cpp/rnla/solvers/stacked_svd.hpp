// The SVD of each matrix in a stack. Small ones share vectors, and the others go one by one. The
// shape of a member alone chooses, so its result is the same in any stack.
#pragma once

#include <optional>

#include "rnla/factor/lane_svd.hpp"
#include "rnla/factor/svd.hpp"

namespace rnla {

template <class T> struct Stack {
    ConstView<T> first;
    Index count, stride;

    ConstView<T> operator[](Index i) const {
        ConstView<T> member = first;
        member.data += i * stride;
        return member;
    }
};

// The first member of each kind, if any.
struct StackFaults {
    std::optional<Index> too_large, unconverged;
};

// Writes U, S and Vh by rows, member after member. U and Vh may both be null. Throws
// NonFiniteInput.
template <class T> StackFaults stacked_svd(Stack<T> stack, T* u, Real<T>* s, T* vh);

// One matrix. A tiny one is quicker in a lane too.
template <class T> SVD<T> lone_svd(ConstView<T> a, bool vectors);

// Each member has orthonormal columns. A row of the result holds its completion, by rows.
template <class T> Matrix<T> completed_stack(Stack<T> bases);

}  // namespace rnla
