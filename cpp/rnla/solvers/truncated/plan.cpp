#include "rnla/solvers/truncated/plan.hpp"

#include "rnla/factor/hermitian_eigen.hpp"

namespace rnla {
namespace {

constexpr Route single_lanczos{Method::lanczos, Precision::single}, plain_lanczos{Method::lanczos},
    plain_gram{Method::gram_matrix}, double_gram{Method::gram_matrix, Precision::in_double},
    warm{Method::warm_start};

int accuracy_of(Route route) {
    if (route.method == Method::golub_kahan || route.method == Method::full_svd) return 2;
    return int(route.precision) - int(Precision::working);
}

}  // namespace

TruncatedPlan::TruncatedPlan(const Profile& op, const TruncatedOptions& options)
    : options_(options), tall_(tall_orientation(op)),
      costs_{oriented(op, tall_), options.left_vectors || tall_ == Orientation::adjoint, options,
             SpectrumEstimate(op)} {
    const Index k = options.rank;
    // Where k is near the short side, a basis would be as large as A.
    const bool near = op_.cols <= (op.can.copy_entries ? 3 * k + 16 : k + k / 2 + 8),
               has_long_vectors = op.can.hold_long_vectors;
    const auto list = [&](Route route, bool offered) {
        if (offered) routes_.push_back(route);
    };
    // Centring makes the last value of a wide matrix zero, which only a full SVD would settle.
    const bool may_square =
        options.may_square && !(op.mean_norm > 0 && k == op.rows && op.can.copy_entries);
    // A cap may leave nothing to go on with in double.
    list(single_lanczos, op.cost.single_block > 0 && !options.max_iterations);
    list(plain_lanczos, may_square || !has_long_vectors);
    // In single precision, only if it is cheaper than in double.
    list(plain_gram, may_square && op.cost.gram < op.cost.gram_in_double);
    list(double_gram, op.cost.gram_in_double < HUGE_VAL);
    list({near ? Method::full_svd : Method::golub_kahan}, has_long_vectors);

    if (const auto forced = options.route)
        if (*forced == warm ? !options.start.is_empty()
                            : offers(*forced) || (accuracy_of(*forced) == 2 && has_long_vectors))
            successor_ = forced;
}

bool TruncatedPlan::offers(Route route) const {
    return std::find(routes_.begin(), routes_.end(), route) != routes_.end();
}

bool TruncatedPlan::is_last() const {
    return !(*current_ == warm) && accuracy_of(*current_) >= accuracy_of(routes_.back());
}

Orientation TruncatedPlan::orientation() const {
    return *current_ == plain_lanczos && op_.can.square_only_as_given ? Orientation::as_given
                                                                      : tall_;
}

bool TruncatedPlan::reaches(Route route) const {
    constexpr double lost_square = 100;  // in eps·s1²
    const double eps = op_.rounding.eps, last = costs_.last();
    if (accuracy_of(route) >= accuracy_of(routes_.back())) return true;
    if (route == single_lanczos)
        return Certificate({1, options_.tol}, {eps}, Form::gram).allows_single_precision(1, last);
    // Values that are only rounding errors take Golub–Kahan no time.
    if (route == double_gram) return last >= value_error * eps || ends_in_full_svd();
    return square(last) >= lost_square * eps;
}

std::pair<std::optional<Route>, double> TruncatedPlan::cheapest(Among among, double under) const {
    if (among == Among::other_routes && ends_in_full_svd())
        return {routes_.back(), costs_.of(routes_.back())};
    std::optional<Route> best;
    for (const Route route : routes_)
        if ((route.method == Method::gram_matrix) == (among == Among::gram_routes) &&
            costs_.at_least(route) < under && reaches(route))
            if (const double own = costs_.of(route); own < under) best = route, under = own;
    return {best, under};
}

std::optional<Route> TruncatedPlan::gram_route_within(double factor) const {
    return cheapest(Among::gram_routes, factor * cheapest(Among::other_routes).second).first;
}

Route TruncatedPlan::next() {
    if (!successor_) {
        if (current_ && !(*current_ == warm))
            while (routes_.size() > 1 && accuracy_of(routes_[0]) <= accuracy_of(*current_))
                routes_.erase(routes_.begin());
        const auto [other, cost] = cheapest(Among::other_routes);
        successor_ =
            cheapest(Among::gram_routes, cost).first.value_or(other.value_or(routes_.back()));
    }
    current_ = std::exchange(successor_, std::nullopt);
    return *current_;
}

void TruncatedPlan::learn(const RitzValues& ritz) {
    if (!ritz.counts.empty() && ritz.values[0] > 0)
        costs_.spectrum = SpectrumEstimate(ritz, op_.cols);
}

bool TruncatedPlan::gives_up(const RitzValues& ritz, Index columns) {
    const Route route = *current_;
    if (columns < first_telling_step * costs_.width(route, stalled_iterations(op_))) return false;
    learn(ritz);
    // Once it has k values, a run in working precision is better left to end and say what it found.
    const bool early = !options_.route && Index(ritz.values.size()) <= options_.rank;
    if ((route == single_lanczos || early) && !reaches(route)) return true;
    // Until then its estimate is rough, and waiting is cheap.
    if (!options_.route)
        successor_ =
            cheapest(Among::gram_routes, costs_.of(route, columns) / (early ? 2 : 1)).first;
    return successor_.has_value();
}

RunPolicy TruncatedPlan::policy(Route route) {
    const Index k = options_.rank;
    RunPolicy policy{k, [this, route, k](Index own) {
                         return basis_capacity(op_.cost, form_of(route), k, own);
                     }};
    const bool has_choice =
        (offers(plain_gram) || offers(double_gram)) && op_.rows * op_.cols >= 4 * tiny_entries;
    if (route == *current_ && (route == single_lanczos || has_choice))
        policy.gives_up = [this](const RitzValues& ritz, Index columns) {
            return gives_up(ritz, columns);
        };
    return policy;
}

bool TruncatedPlan::turns_warm(const StartEstimate& start, Index count) {
    if (!start.steps || options_.route || !(start.values.back() > 0)) return false;
    RouteCosts costs = costs_;
    costs.spectrum = SpectrumEstimate(start.values, start.rest, op_.cols);
    // Under a low cap it gets further, at least.
    if (is_short_of_iterations() ||
        costs.warm_start(*current_, count, *start.steps) < costs.of(*current_))
        successor_ = warm;
    return successor_.has_value();
}

std::function<bool(const RitzValues&, Index)> TruncatedPlan::lanczos_on_gram() {
    if (costs_.eigensolver() <= costs_.lanczos_on_gram()) return {};
    return [this](const RitzValues& ritz, Index columns) {
        learn(ritz);
        return costs_.eigensolver() < costs_.lanczos_on_gram(columns);
    };
}

bool TruncatedPlan::leaves_gram(const std::vector<double>& values, bool in_doubt) {
    if (values[0] == 0) return false;
    learn({values, std::vector<double>(values.size()), std::vector<double>(values.size(), 1)});
    // Only the distance from the entries could lift such a doubt.
    if (in_doubt && (!op_.can.copy_entries || (offers(double_gram) && reaches(double_gram))))
        return true;
    return ends_in_full_svd() &&
           (!reaches(plain_gram) || costs_.of(routes_.back()) < costs_.left_vectors(plain_gram));
}

Needs first_pass_needs(const TruncatedOptions& options, std::optional<double> fraction) {
    const auto sample_budget = [&options](const Profile& op) {
        constexpr double part = 0.03;  // of the least that any route costs
        return part * std::min(op.cost.gram + hermitian_eigen_cost(double(op.short_side()), 0),
                               4 * op.cost.column * double(options.rank + op.cost.block));
    };
    const auto gram = [&options, fraction](const Profile& op) -> std::optional<Precision> {
        if (!fraction && op.cost.pass == 0 && op.rows * op.cols <= tiny_entries)
            return std::nullopt;
        TruncatedOptions guessed = options;
        if (fraction) guessed.rank = SpectrumEstimate(op).rank_for(*fraction);
        TruncatedPlan plan(op, guessed);
        // For a fraction, the other routes need a run of svdsketch first.
        const std::optional<Route> first = fraction ? plan.gram_route_within(2) : plan.next();
        return first && first->method == Method::gram_matrix ? std::optional(first->precision)
                                                             : std::nullopt;
    };
    return {sample_budget, gram};
}

bool u_would_be_large(const Profile& op, const TruncatedOptions& options) {
    return op.can.r_factor && !options.left_vectors && 4 * options.rank >= op.cols;
}

bool gram_matrix_suffices(const Profile& op, const std::vector<double>& values, Index k) {
    return !values.empty() && values[k - 1] * (op.cost.gram_in_double == 0 ? 1e4 : 16) >= values[0];
}

}  // namespace rnla
