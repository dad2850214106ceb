// Operators whose products with AᴴA are those of a Gram matrix.
#pragma once

#include "rnla/operators/operator.hpp"

namespace rnla {

// For methods that need nothing else of A. `gram` must outlive it.
template <class T> FunctionOperator<T> gram_operator(ConstView<T> gram);
// Its profile, for a plan.
Profile gram_profile(const Profile& op);

// For a tall `op`, which still gives the other products. No product measures the Gram matrix's
// errors, so it is in double precision.
template <class T> OperatorPtr<T> through_gram(const Operator<T>& op);

}  // namespace rnla
