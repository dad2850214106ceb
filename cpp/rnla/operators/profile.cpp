#include "rnla/operators/profile.hpp"

namespace rnla {

Profile Profile::times_power_of_two(int exponent) const {
    Profile scaled = *this;
    for (double* size : {&scaled.magnitude, &scaled.rounding.cancelled, &scaled.mean_norm})
        *size = std::ldexp(*size, exponent);
    for (double& length : scaled.cancelled_lengths) length = std::ldexp(length, exponent);
    if (norm) scaled.norm = std::ldexp(*norm, exponent);
    return scaled;
}

Profile Profile::in_single(int exponent) const {
    Profile single = times_power_of_two(exponent);
    single.norm.reset();
    single.can.copy_entries = false;
    single.cost = cost.in_single();
    single.rounding.eps = eps<float>;
    return single;
}

}  // namespace rnla
