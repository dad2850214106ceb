// The whole economy SVD, with the signs that the API states. The method is in factor/svd.hpp. A
// matrix whose last value single precision has lost is factored again in double.
#pragma once

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/single_precision.hpp"

namespace rnla {

template <class T> SVD<T> full_svd(ConstView<T> a, bool vectors) {
    using D = Double<T>;
    SVD<T> factors = svd(a, vectors);
    if (!std::is_same_v<T, D> && factors.rank() > 0 &&
        factors.s.back() < 2 * promised_floor * eps<T> * factors.s[0]) {
        factors = {};
        factors = rounded_to<T>(svd<D>(converted<D, T>(a), vectors));
    }
    factors.fix_signs();
    return factors;
}

}  // namespace rnla
