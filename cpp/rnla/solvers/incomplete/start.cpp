#include "rnla/solvers/incomplete/start.hpp"

#include "rnla/operators/filled.hpp"
#include "rnla/subspace/alternating.hpp"
#include "rnla/subspace/subspace_iteration.hpp"

namespace rnla {
namespace {

// Of the value that a shrink would halve. One that is smaller is slow to grow.
constexpr double seed_value = 0.1;

LowRankModel model_from(const KnownEntries& a, ConstView<double> given, Index k) {
    LowRankModel model = LowRankModel::zero(a);
    SVD<double> right = svd(given);
    for (double& s : right.s) s = std::ldexp(s, -a.units().exponent);
    const auto is_usable = [&](double s) { return s > eps<double> * a.norm(); };
    if (right.s[0] * eps<double> > a.norm()) return model;
    right.truncate(std::min<Index>(k, std::count_if(right.s.begin(), right.s.end(), is_usable)));
    model.z = {Matrix<double>::zeros(a.rows(), right.rank()), std::move(right.u), right.s};
    return model;
}

double least_density(const KnownLines& lines) {
    Index least = lines.length;
    for (Index i = 0; i < lines.count(); ++i)
        if (lines.fitted(i) > 0) least = std::min(least, lines.fitted(i));
    return double(least) / double(lines.length);
}

}  // namespace

LowRankModel spectral_start(const KnownEntries& a, Index k, Random& random) {
    constexpr Index power_steps = 1;
    LowRankModel model = LowRankModel::zero(a);
    const FilledOperator op(a, model);
    const Index width = std::min(padded_width<double>(k + 1), op.profile().short_side());
    Iterations uncounted(power_steps + 1, {});
    Matrix<double> sketch =
        op.apply(Action::forward, gaussian_block<double>(a.cols(), width, random));
    model.z = power_scheme(op, std::move(sketch), k, power_steps, uncounted);
    for (double& s : model.z.s) s /= a.density();
    return model;
}

LowRankModel shrunk_by(double shrink, LowRankModel spectral, const KnownEntries& a) {
    const double loss = shrink / a.density();
    for (double& s : spectral.z.s) s = std::max(s - loss, seed_value * loss);
    return spectral;
}

LowRankModel ready_for(double shrink, LowRankModel model, const KnownEntries& a, Index k,
                       Random& random) {
    return with_room_to_grow(std::move(model), k, seed_value * shrink / a.density(), random);
}

LowRankModel start_for(const KnownEntries& a, Index k, double shrink, ConstView<double> given,
                       Iterations& iterations, Random& random) {
    LowRankModel model = spectral_start(a, k, random);
    const Index reserved = iterations.left() / 2 + 1;
    double stage = model.z.s.back() * a.density();
    model = shrunk_by(std::max(shrink, stage / 2), std::move(model), a);
    if (given.size() > 0 && iterations.left() > 1) {
        LowRankModel own = model_from(a, given, k);
        const double least = std::max(shrink, square(seed_value) * stage);
        if (own.rank() < k) own = ready_for(least, std::move(own), a, k, random);
        Alternation warm(a, std::move(own), shrink), cold(a, model.copy(), shrink);
        const bool is_better = warm.step().objective < cold.step().objective;
        iterations.count();
        if (is_better) return warm.release();
    }
    // In the end, shrinking hardly changes even the least value's part in the sparsest line.
    const double negligible =
        0.01 * std::min(least_density(a.by_rows()), least_density(a.by_columns()));
    while ((stage /= 2) > shrink && stage > eps<double> * a.norm() &&
           iterations.left() > reserved) {
        Alternation method(a, ready_for(stage, std::move(model), a, k, random), stage);
        method.step(), iterations.count();
        model = method.release();
        if (model.rank() == k && stage < negligible * model.z.s.back()) break;
    }
    return model;
}

}  // namespace rnla
