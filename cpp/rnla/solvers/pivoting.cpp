#include "rnla/solvers/pivoting.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/core/errors.hpp"
#include "rnla/factor/pivoted_qr.hpp"

namespace rnla {
namespace {

template <class T> bool cuts_under_the_floor(PivotLimit limit) {
    return !std::is_same_v<T, Double<T>> && 0 < limit.relative &&
           limit.relative < promised_floor * eps<T>;
}

}  // namespace

template <class T> PivotedFactors<T> pivoted_qr(ConstView<T> a, PivotLimit limit, Random* random) {
    using D = Double<T>;
    if (cuts_under_the_floor<T>(limit)) {
        auto [q, r, order] = pivoted_qr<D>(converted<D, T>(a), limit, random);
        if (r.rows > 0 && norm<D>(r) > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
        return {converted<T, D>(q), converted<T, D>(r), std::move(order)};
    }
    PivotedQR<T> qr(a, limit, random);
    return {qr.q(qr.rank()), std::move(qr.r()), qr.order()};
}

template <class T>
Interpolation<T> interpolative_decomposition(ConstView<T> a, PivotLimit limit, Random& random) {
    using D = Double<T>;
    if (!cuts_under_the_floor<T>(limit)) return interpolate_columns(a, limit, random);
    auto [columns, coefficients] = interpolate_columns<D>(converted<D, T>(a), limit, random);
    return {std::move(columns), converted<T, D>(coefficients)};
}

#define RNLA_INSTANTIATE(T)                                                   \
    template PivotedFactors<T> pivoted_qr(ConstView<T>, PivotLimit, Random*); \
    template Interpolation<T> interpolative_decomposition(ConstView<T>, PivotLimit, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
