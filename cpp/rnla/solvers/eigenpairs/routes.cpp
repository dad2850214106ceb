#include "rnla/solvers/eigenpairs/routes.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/deflated.hpp"
#include "rnla/solvers/eigenpairs/deflation.hpp"
#include "rnla/subspace/driver.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {

template <class T>
EigenRun<T>::EigenRun(const Operator<T>& op, const HermitianProbe& probe,
                      const EigenOptions& options, Random& random, Index done)
    : sign_(options.which == Which::smallest ? -1 : 1), probe_(probe), options_(options),
      rule_(
          {options.count, options.tol, options.which == Which::magnitude ? Ends::both : Ends::top},
          {eps<T>}, Form::hermitian, probe.norm, options.entry_eps > 0 ? probe.noise() : 0),
      iterations_(iteration_cap(options), options.progress, done), op_(op), signed_(op, {sign_}),
      plan_(op.profile(), options), random_(random) {}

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
    Matrix<T> a = op_.to_matrix(false);
    scale(a, Real<T>(sign_));
    const auto [k, tol, ends] = rule_.promise();
    const HermitianEigen<T> eigen(std::move(a), ends == Ends::top ? k : op_.cols());
    rule_.see({spectrum_ = eigen.values(), {}});
    FoundPairs<T> pairs{{}, eigen.vectors(wanted_in_place(eigen.values(), k, ends)), true};
    measure(pairs);
    iterations_.count(rule_.error(pairs.ritz));
    return pairs;
}

// It starts again whenever the plan finds a better polynomial, or a wider block.
template <class T>
typename EigenRun<T>::LanczosPairs EigenRun<T>::by_lanczos(const Operator<T>& op, Certificate& goal,
                                                           bool may_filter) {
    const Index k = goal.promise().k, least = goal.is_beside_locked() ? 1 : k;
    Index next_width = plan_.width(least, iterations_.left());
    for (std::optional<ChebyshevFilter> next = ChebyshevFilter{sign_}; next;) {
        const ChebyshevFilter filter = *std::exchange(next, std::nullopt);
        const Index width = next_width;
        Index counted = 0;
        const auto gives_up = [&](const RitzValues& images, Index columns) {
            const RitzValues ritz = filter.origins(images);
            goal.see(ritz);
            plan_.spend(columns - std::exchange(counted, columns), width, filter.degree,
                        Index(ritz.values.size()));
            if (gives_way_ && !goal.is_beside_locked() && iterations_.left() > 0 &&
                gives_way_(ritz, plan_.forecast(ritz, columns / width)))
                return has_given_way_ = true;
            if (plan_.turns_direct()) return true;
            if (iterations_.left() > 2 * columns / width)
                next_width = plan_.width_for_copies(ritz, goal, width);
            if (next_width > width) return next = filter, true;
            if (may_filter) next = plan_.better_filter(filter, ritz, goal, width, columns / width);
            if (plan_.is_misplaced(filter, images, goal, width, columns) &&
                iterations_.left() * filter.degree * width >= usual_columns(k))
                next = ChebyshevFilter{sign_}, may_filter = false;
            return next.has_value();
        };
        const FilteredOperator<T> filtered(op, filter);
        FilteredRule rule(goal, filter);
        BlockLanczos<T> space(filtered, Form::hermitian, width, random_, {}, goal.promise().ends);
        iterations_.count_by(filter.degree);
        const auto [end, images, restarts] = drive(
            space, {least, [&](Index own) { return plan_.capacity(k, own, counted); }, gives_up},
            rule, iterations_);
        iterations_.count_by(1);
        if (end == Run::End::given_up) continue;
        cut_short_ = end != Run::End::settled;

        const RitzValues ritz = filter.origins(images);
        std::vector<Index> wanted = goal.wanted(ritz);
        std::sort(wanted.begin(), wanted.end());
        spectrum_ = ritz.values;
        FoundPairs<T> pairs{picked(ritz, wanted),
                            wanted.empty() ? Matrix<T>() : space.ritz_vectors(wanted),
                            end != Run::End::cut_short_in_doubt};
        if (restarts > 1 && !wanted.empty()) orthonormalize(pairs.vectors);
        return {std::move(pairs), filter.degree == 1 && restarts <= 1};
    }
    return {};
}

template <class T> FoundPairs<T> EigenRun<T>::from_start(const RandomProduct<T>& product) {
    const Index k = options_.count;
    Panel given = options_.start;
    given.cols = std::min(given.cols, k + spare_vectors(k));
    Matrix<T> start = given.to_matrix<T>(Order::by_rows), image = copy_of<T>(product.y);
    scale<T>(image, Real<T>(sign_));
    if (!plan_.takes_start(estimate_start<T>(start, product.x, image, Form::hermitian, rule_)))
        return {};

    const Search<T> search = [&](ConstView<T> locked,
                                 Certificate goal) -> std::optional<Matrix<T>> {
        // The locked vectors get a value that is not wanted, and does not widen the spectrum.
        const double last = goal.last_locked(),
                     aside = goal.promise().ends == Ends::both
                                 ? 0
                                 : last - std::max(std::abs(last - sign_ * probe_.mean_value),
                                                   1e3 * goal.unit());
        FoundPairs<T> found =
            by_lanczos(compression(op_, locked, 1e3, sign_ * aside), goal, true).pairs;
        rule_.see({{goal.norm()}, {}});  // the search has seen more of ‖A‖₂
        return found.leading && !cut_short_ ? std::optional(std::move(found.vectors))
                                            : std::nullopt;
    };
    Davidson<T> space(signed_, Form::hermitian, random_);
    space.add(std::move(start));
    const std::optional<WarmStart> found = warm_start(space, k, rule_, search, iterations_);
    if (!found) return {};
    FoundPairs<T> pairs{found->ritz, space.vectors(0, k), found->none_skipped};
    spectrum_.insert(spectrum_.end(), pairs.ritz.values.begin(), pairs.ritz.values.end());
    rule_.see(pairs.ritz);
    if (!trusts_estimates(pairs.ritz)) measure(pairs);
    if (rule_.excess(pairs.ritz) > 1 && !is_capped()) return {};
    return pairs;
}

// Whether rounding errors, and any asymmetry, are far under every residual that is allowed.
template <class T> bool EigenRun<T>::trusts_estimates(const RitzValues& pairs) const {
    return std::all_of(pairs.values.begin(), pairs.values.end(), [&](double value) {
        return rule_.allowed_residual(rule_.norm(), value) >=
               1e4 * rule_.unit() + 100 * probe_.asymmetry;
    });
}

template <class T> FoundPairs<T> EigenRun<T>::best_pairs(const RandomProduct<T>* product) {
    if (plan_.starts_direct()) return directly();
    if (product && options_.start.cols >= options_.count && iterations_.left() > 1)
        if (FoundPairs<T> pairs = from_start(*product); pairs.vectors.data) return pairs;

    const bool bounded = op_.profile().rounding.bounded;
    for (const bool may_filter : {true, false}) {
        auto [pairs, exact] = by_lanczos(op_, rule_, may_filter);
        if (!pairs.vectors.data) return has_given_way_ ? FoundPairs<T>() : directly();
        if (exact && bounded && trusts_estimates(pairs.ritz))
            for (double& residual : pairs.ritz.residuals)
                residual = std::hypot(residual, rule_.unit());
        else measure(pairs);
        // What the recurrence has not seen are rounding errors, which a few steps take out.
        if (rule_.excess(pairs.ritz) > 1 && !is_capped()) {
            Davidson<T> space(signed_, Form::hermitian, random_);
            space.add(std::move(pairs.vectors));
            refine_by_davidson(space, options_.count, rule_, iterations_);
            pairs.vectors = space.vectors(0, options_.count);
            measure(pairs);
        }
        const bool filter_may_be_why = may_filter && !exact && bounded;
        if (rule_.excess(pairs.ritz) <= 1 || is_capped() || !filter_may_be_why)
            return std::move(pairs);
    }
    return {};
}

template <class T>
EigenAnswer<T> EigenRun<T>::solve(const RandomProduct<T>* product, GivesWay gives_way) {
    gives_way_ = std::move(gives_way);
    FoundPairs<T> pairs = best_pairs(product);
    EigenAnswer<T> answer;
    answer.iterations = iterations_.done();
    if (has_given_way_) return answer;
    answer.converged = pairs.leading && rule_.excess(pairs.ritz) <= 1;
    answer.relative_residual = rule_.error(pairs.ritz);
    answer.capped = is_capped();
    answer.noise = rule_.unit();
    const std::vector<Index> order = rule_.wanted(pairs.ritz);
    answer.pairs = picked(pairs.ritz, order), answer.spectrum = spectrum_;
    for (auto* values : {&answer.pairs.values, &answer.spectrum})
        for (double& value : *values) value *= sign_;
    permute_columns(pairs.vectors, order);
    answer.vectors = std::move(pairs.vectors);
    return answer;
}

template <class T>
EigenAnswer<T> pairs_by_products(const Operator<T>& op, const RandomProduct<T>& product,
                                 const EigenOptions& options, Random& random, Index done,
                                 bool may_deflate, const GivesWay& gives_way) {
    const HermitianProbe& probe = product.probe;
    bool has_given_way = false;
    const GivesWay noted = [&](const RitzValues& ritz, Forecast run) {
        return has_given_way = gives_way && gives_way(ritz, run);
    };
    EigenAnswer<T> answer = EigenRun<T>(op, probe, options, random, done).solve(&product, noted);
    if (answer.converged && are_dominated(answer, probe.row_lengths, options.tol) &&
        !(may_deflate && refine_by_deflation(op, probe, options, random, answer, noted)))
        answer.converged = false, answer.shortfall = Shortfall::hidden_grading;
    if (has_given_way) answer.vectors = {};
    return answer;
}

#define RNLA_INSTANTIATE(T)                                                                \
    template class EigenRun<T>;                                                            \
    template EigenAnswer<T> pairs_by_products(const Operator<T>&, const RandomProduct<T>&, \
                                              const EigenOptions&, Random&, Index, bool,   \
                                              const GivesWay&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
