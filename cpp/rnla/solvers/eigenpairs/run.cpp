#include "rnla/solvers/eigenpairs/run.hpp"

#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/subspace/restarted_lanczos.hpp"

namespace rnla {
namespace {

// A - V·diag(shifts)·Vᴴ, which moves the values of V out of the way (Hotelling).
template <class T> class ShiftedPairs final : public Operator<T> {
  public:
    ShiftedPairs(const Operator<T>& base, ConstView<T> v, Weights shifts)
        : Operator<T>(base.profile()), base_(base), v_(v), shifts_(std::move(shifts)) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        base_.multiply(action, x, y);
        const Matrix<T> coordinates = product(v_.adjoint(), x, Order::by_rows);
        scale_rows(coordinates, shifts_);
        subtract_product(v_, coordinates, y);
    }

  private:
    const Operator<T>& base_;
    ConstView<T> v_;
    Weights shifts_;
};

std::vector<Index> wanted_in_place(const std::vector<double>& values,
                                   const EigenCertificate& rule) {
    std::vector<Index> wanted = most_wanted(values, rule.count(), rule.ends());
    std::sort(wanted.begin(), wanted.end());
    return wanted;
}

RitzValues picked(const RitzValues& ritz, const std::vector<Index>& which) {
    RitzValues result;
    for (const Index i : which)
        result.values.push_back(ritz.values[i]), result.residuals.push_back(ritz.residuals[i]);
    return result;
}

}  // namespace

template <class T>
EigenRun<T>::EigenRun(const Operator<T>& op, const HermitianProbe& probe,
                      const EigenOptions& options, Random& random)
    : sign_(options.which == Which::smallest ? -1 : 1), probe_(probe),
      rule_(options.count, options.which == Which::magnitude ? Ends::both : Ends::top, options.tol,
            eps<T>, probe.norm,
            options.entry_eps > 0 ? probe.asymmetry / std::sqrt(double(op.cols())) / 16 : 0),
      iterations_(options.max_iterations.value_or(cost::eigen::most_products), options.progress),
      op_(op), signed_(op, {sign_}), plan_(op.profile(), options), random_(random) {}

// The values become the vectors' Rayleigh quotients.
template <class T> void EigenRun<T>::measure(FoundPairs<T>& pairs) const {
    const Index k = pairs.vectors.cols;
    const Matrix<T> image(op_.rows(), k);
    signed_.multiply(Action::forward, pairs.vectors, image);
    RitzValues ritz{std::vector<double>(k), std::vector<double>(k)};
    parallel_for(k, cost::move * double(image.size()), [&](Index j) {
        const ConstView<T> vector = pairs.vectors.col_range(j, 1);
        T quotient;
        kernels<T>().dots(vector, image.address(0, j), &quotient);
        const T weight = Real<T>(-(ritz.values[j] = std::real(quotient)));
        kernels<T>().combine(vector, &weight, image.address(0, j));
        ritz.residuals[j] = norm(image.col_range(j, 1));
    });
    const std::vector<Index> order = descending_order(ritz.values);
    permute_columns(pairs.vectors, order);
    pairs.ritz = picked(ritz, order);
}

template <class T> FoundPairs<T> EigenRun<T>::directly() {
    Matrix<T> a = op_.materialize(false);
    scale(a, Real<T>(sign_));
    const HermitianEigen<T> eigen(std::move(a),
                                  rule_.ends() == Ends::top ? rule_.count() : op_.cols());
    rule_.see({spectrum_ = eigen.values(), {}});
    FoundPairs<T> pairs{{}, eigen.vectors(wanted_in_place(eigen.values(), rule_)), true};
    measure(pairs);
    iterations_.count(rule_.error(pairs.ritz));
    return pairs;
}

template <class T>
typename EigenRun<T>::Search EigenRun<T>::by_lanczos(const Operator<T>& op,
                                                     const EigenCertificate& goal,
                                                     bool may_filter) {
    const Index k = goal.count();
    Index next_width = plan_.width(k, iterations_.left());
    for (std::optional<ChebyshevFilter> next = ChebyshevFilter{sign_}; next;) {
        const ChebyshevFilter filter = *std::exchange(next, std::nullopt);
        const Index width = next_width;
        Index counted = 0;
        const auto gives_up = [&](const RitzValues& images, Index columns) {
            const RitzValues ritz = filter.origins(images);
            const Index size = Index(ritz.values.size());
            goal.see(ritz);
            plan_.spend(columns - std::exchange(counted, columns), filter.degree, size);
            if (plan_.turns_direct() || goal.has_failed(ritz)) return true;
            if (iterations_.left() > 2 * columns / width)
                next_width = plan_.width_for_copies(ritz, goal, width);
            if (next_width > width) return next = filter, true;
            if (may_filter) next = plan_.better_filter(filter, ritz, goal, width, columns / width);
            // The cut may have been placed among the wanted values.
            if (filter.degree > 1 && columns > cost::eigen::patience(k, width) && size >= k &&
                iterations_.left() * filter.degree * width >= cost::eigen::least_columns(k) &&
                std::abs(images.values[most_wanted(images.values, k, goal.ends()).back()]) <= 1)
                next = ChebyshevFilter{sign_}, may_filter = false;
            return next.has_value();
        };
        const FilteredOperator<T> filtered(op, filter);
        BlockLanczos<T> space(filtered, goal.ends(), width, random_);
        iterations_.count_by(filter.degree);
        const auto [end, images, restarts] = run_restarted(
            space, k, {[&](Index own) { return plan_.capacity(k, own, counted); }, false, gives_up},
            FilteredRule(goal, filter), iterations_);
        iterations_.count_by(1);
        if (end == LanczosRun::End::given_up) continue;
        cut_short_ = end != LanczosRun::End::settled;

        const std::vector<Index> wanted = wanted_in_place(images.values, goal);
        const RitzValues ritz = filter.origins(images);
        spectrum_ = ritz.values;
        FoundPairs<T> pairs{picked(ritz, wanted), space.ritz_vectors(wanted),
                            end != LanczosRun::End::cut_short_in_doubt};
        if (restarts > 1) orthonormalize(pairs.vectors);
        return {std::move(pairs), filter.degree == 1 && restarts <= 1};
    }
    return {};
}

// A few steps of Lanczos, with all the vectors as its block.
template <class T> FoundPairs<T> EigenRun<T>::mended(ConstView<T> vectors) {
    constexpr double met = 0.9;
    BlockLanczos<T> space(signed_, rule_.ends(), vectors.cols, random_, vectors);
    double before = 0;
    for (Index steps = 1;; ++steps) {
        space.reserve(space.size() + vectors.cols);
        space.grow();
        const RitzValues ritz = space.ritz_values();
        const double now = rule_.shortfall(ritz),
                     gain = steps == 1 ? cost::eigen::first_gain : before / now;
        iterations_.count(rule_.error(ritz));
        if (now <= met || space.complete() || iterations_.spent() ||
            !plan_.keeps_mending(steps, now / met, gain)) {
            const std::vector<Index> wanted = wanted_in_place(ritz.values, rule_);
            FoundPairs<T> pairs{picked(ritz, wanted), space.ritz_vectors(wanted)};
            if (steps > 1 && now <= 1) measure(pairs);
            return pairs;
        }
        before = now;
    }
}

// Mended vectors may still be the wrong ones, so Lanczos searches what they leave of A.
template <class T> FoundPairs<T> EigenRun<T>::from_start(ConstView<T> start) {
    const Matrix<T> vectors = copy_of(start);
    for (Index j = 0; j < vectors.cols; ++j) normalize(vectors.col_range(j, 1));
    FoundPairs<T> pairs = mended(vectors);
    if (iterations_.spent()) return pairs;
    if (rule_.shortfall(pairs.ritz) > 1) return {};

    const double last = pairs.ritz.values.back();
    const double aside =
        rule_.ends() == Ends::both
            ? 0
            : last - std::max(std::abs(last - sign_ * probe_.mean_value), 1e3 * rule_.noise());
    Weights shifts;
    for (const double value : pairs.ritz.values) shifts.push_back(sign_ * (value - aside));
    const ShiftedPairs<T> rest(op_, pairs.vectors, std::move(shifts));
    const EigenCertificate search = rule_.search_beside(pairs.ritz);
    const FoundPairs<T> found = by_lanczos(rest, search, true).pairs;
    pairs.leading = found.leading && !search.has_failed(found.ritz);
    if (!pairs.leading && !is_capped()) return {};
    return pairs;
}

template <class T> FoundPairs<T> EigenRun<T>::best_pairs(ConstView<T> start) {
    if (plan_.starts_direct()) return directly();
    if (start.cols >= rule_.count() && iterations_.left() >= cost::eigen::least_warm_iterations)
        if (FoundPairs<T> pairs = from_start(start); pairs.vectors.data) return pairs;

    for (const bool may_filter : {true, false}) {
        auto [pairs, exact] = by_lanczos(op_, rule_, may_filter);
        if (!pairs.vectors.data) return directly();
        if (exact && op_.profile().rounding.bounded &&
            rule_.trusts_estimates(pairs.ritz, probe_.asymmetry)) {
            for (double& residual : pairs.ritz.residuals)
                residual = std::hypot(residual, rule_.noise());
        } else {
            measure(pairs);
        }
        // What the recurrence has not seen are rounding errors, which a few steps take out.
        if (rule_.shortfall(pairs.ritz) > 1 && !is_capped()) {
            const bool leading = pairs.leading;
            pairs = mended(pairs.vectors);
            pairs.leading = leading;
        }
        const bool filter_may_be_why = may_filter && !exact && op_.profile().rounding.bounded;
        if (rule_.shortfall(pairs.ritz) <= 1 || is_capped() || !filter_may_be_why)
            return std::move(pairs);
    }
    return {};
}

template <class T> EigenAnswer<T> EigenRun<T>::solve(ConstView<T> start) {
    FoundPairs<T> pairs = best_pairs(start);
    EigenAnswer<T> answer;
    answer.converged = pairs.leading && rule_.shortfall(pairs.ritz) <= 1;
    answer.relative_residual = rule_.error(pairs.ritz);
    answer.iterations = iterations_.done(), answer.capped = is_capped();
    answer.noise = rule_.noise();
    for (const double value : spectrum_) answer.spectrum.push_back(sign_ * value);
    const std::vector<Index> order = most_wanted(pairs.ritz.values, rule_.count(), rule_.ends());
    for (const Index i : order) {
        answer.values.push_back(sign_ * pairs.ritz.values[i]);
        answer.residuals.push_back(pairs.ritz.residuals[i]);
    }
    permute_columns(pairs.vectors, order);
    answer.vectors = std::move(pairs.vectors);
    return answer;
}

#define RNLA_INSTANTIATE(T) template class EigenRun<T>;
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
