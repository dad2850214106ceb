#include "rnla/certificates/frobenius_error.hpp"

#include "rnla/kernels/product.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {

// A difference of rank one, which is the worst case, takes about 1200 probes.
template <class T>
double probed_error(const Operator<T>& op, const SVD<T>& factors, double size,
                    const Lengths<T>& lengths_of, Random& random) {
    constexpr Index width = 16, most = 2048;
    constexpr double standard_error = 0.04;  // of the square
    // At this scale no product overflows.
    const double unit = 1 / std::sqrt(double(op.cols())) / 8;
    double count = 0, sum = 0, squares = 0;
    do {
        const Matrix<T> probes = gaussian_block<T>(op.cols(), width, random);
        scale(probes, Real<T>(unit));
        const Matrix<T> images = op.apply(Action::forward, probes),
                        coordinates = product(factors.v.adjoint(), probes);
        scale_rows(coordinates, factors.s);
        subtract_product<T>(factors.u, coordinates, images);
        for (const double length : lengths_of(images)) {
            const double energy = square(length / size / unit);
            ++count, sum += energy, squares += square(energy);
        }
        // Few probes may agree by chance, so their variance counts as no less than 1 / count.
    } while (count < most && sum > 0 &&
             squares / square(sum) - 1 / count + 1 / square(count) > square(standard_error));
    return std::sqrt(sum / count);
}

double relative_cancellation(const Profile& op) {
    if (op.norm.value_or(0) == 0) return 0;
    return 12 * op.rounding.eps * (1 + square(op.rounding.cancelled / *op.norm));
}

bool is_clear_of_cancellation(const Profile& op, double error) {
    return square(error) >= 5 * relative_cancellation(op);
}

template <class T>
std::optional<double> distance_to(const Operator<T>& op, const SVD<T>& factors, Index count) {
    constexpr double affordable = 1e11;  // in flops
    const std::optional<Entries> entries = op.entries();
    if (!entries || (!op.profile().can.copy_entries &&
                     product_flops<T>(op.rows(), count + 16, op.cols()) > affordable))
        return std::nullopt;
    const Matrix<T> scaled = copy_of(factors.v.col_range(0, count));
    scale_columns(scaled, std::vector<T>(factors.s.begin(), factors.s.end()));
    return entries->distance<T>(factors.u.col_range(0, count), scaled.adjoint());
}

template <class T>
std::optional<double> frobenius_error(const Operator<T>& op, const SVD<T>& factors,
                                      Random& random) {
    constexpr double usual_probes = 256;
    const Profile& profile = op.profile();
    const std::optional<double> by_values = error_from_values(factors.s, profile.norm);
    if (by_values && factors.rank() == profile.short_side()) return 0.0;  // nothing is left out
    if (!by_values || factors.rank() == 0 || is_clear_of_cancellation(profile, *by_values))
        return by_values;
    if (profile.cost.pass > 0 || !profile.can.hold_long_vectors)
        return std::sqrt(square(*by_values) + relative_cancellation(profile));
    if (product_flops<T>(op.rows(), factors.rank() + 16, op.cols()) <=
        usual_probes * profile.cost.column)
        if (const auto distance = distance_to(op, factors, factors.rank()))
            return *distance / *profile.norm;
    return probed_error<T>(op, factors, *profile.norm, column_norms<T>, random);
}

#define RNLA_INSTANTIATE(T)                                                                    \
    template double probed_error(const Operator<T>&, const SVD<T>&, double, const Lengths<T>&, \
                                 Random&);                                                     \
    template std::optional<double> distance_to(const Operator<T>&, const SVD<T>&, Index);      \
    template std::optional<double> frobenius_error(const Operator<T>&, const SVD<T>&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
