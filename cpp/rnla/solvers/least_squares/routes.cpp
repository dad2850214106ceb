#include "rnla/solvers/least_squares/routes.hpp"

#include "rnla/core/errors.hpp"

namespace rnla {
namespace {

// A with its columns scaled, and opened. A column under `least_normal` has too few digits to be
// scaled up. It is left as small as it is, and so counts as zero.
template <class T>
Source with_scaled_columns(const Source& a, const Needs& needs, double least_normal) {
    const auto opened = [&](std::vector<double> divisors) {
        Source scaled = a.divided_by(std::move(divisors));
        scaled.open<T>(needs);
        return scaled;
    };
    try {
        Source scaled = opened({});
        if (least_positive(scaled.found(entry_type<T>).transform.divisors) >= least_normal)
            return scaled;
    } catch (const DivisorTooSmall&) {
    }
    std::vector<double> sizes =
        reduced(a.reduce(), RowPanelSums(false, std::nullopt))->moments.lengths_about({});
    for (double& size : sizes) size /= std::sqrt(double(a.rows()));
    const double most = largest(sizes);
    for (double& size : sizes)
        if (size < least_normal) size = most;
    return opened(std::move(sizes));
}

}  // namespace

template <class T>
std::optional<LeastSquaresAnswer<T>> solve_by_routes(const Source& a, ConstView<T> b,
                                                     const LeastSquaresOptions& options,
                                                     Random random) {
    Needs needs;
    if (!a.panel() && a.has_entries()) {
        // Only the Gram route can do with passes. QR takes just one, but makes the rows dense.
        constexpr Index dear_to_make_dense = 128;
        if (!a.is_sparse() || a.cols() < dear_to_make_dense) return std::nullopt;
        needs.gram = [](const Profile&) { return Precision::working; };
    }
    Source scaled =
        with_scaled_columns<T>(a, needs,
                               options.entry_eps > 0 ? std::numeric_limits<float>::min()
                                                     : std::numeric_limits<Real<T>>::min());
    const OperatorPtr<T> op = scaled.open<T>();
    const Transform& scaling = scaled.found(entry_type<T>).transform;
    std::optional<LeastSquaresAnswer<T>> answer;
    if (a.rows() >= a.cols())
        answer = tall_least_squares(*op, scaling.divisors, b, options, random);
    else answer = wide_least_squares(*Source(a).open<T>(), *op, scaling, b, options, random);
    if (answer && options.on_route) options.on_route(answer->route);
    return answer;
}

#define RNLA_INSTANTIATE(T)                                        \
    template std::optional<LeastSquaresAnswer<T>> solve_by_routes( \
        const Source&, ConstView<T>, const LeastSquaresOptions&, Random);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
