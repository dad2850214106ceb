// The whole economy SVD, with the signs that the API states. The method is in factor/svd.hpp.
#pragma once

#include "rnla/factor/svd.hpp"

namespace rnla {

template <class T> SVD<T> full_svd(ConstView<T> a, bool vectors) {
    SVD<T> factors = svd(a, vectors);
    factors.fix_signs();
    return factors;
}

}  // namespace rnla
