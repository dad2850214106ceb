#include "rnla/solvers/truncated/plan.hpp"

#include "rnla/certificates/graded.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/factor/quick_svd.hpp"
#include "rnla/operators/gram.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Tuned: sweep, cliffs, pca.
constexpr double gram_overhead = 5e7;
constexpr double sample_fraction = 0.03;  // of the work, that may go on a sample of rows
// In eps·s1²: a square under the first is lost. Under the second, a route that squares may widen
// its blocks or fail, and counts twice.
constexpr double lost_square = 100, doubtful_square = 1500;
constexpr double deflation_loss = 2.5;  // what grading multiplies a cost by
// Single precision is begun, and kept to, if it would do for so many times the kth value expected.
constexpr double single_start = 0.7, single_stay = 1.15;
// A sample cannot show a gap after the kth value. The Gram matrix goes first only if Lanczos would
// not be twice as quick with one of this size.
constexpr double lucky_gap = 4;

constexpr Route single_lanczos{Method::lanczos, Precision::single}, plain_lanczos{Method::lanczos},
    plain_gram{Method::gram_matrix}, double_gram{Method::gram_matrix, Precision::in_double},
    warm{Method::warm_start};

int accuracy_of(Route route) {
    if (route.method == Method::golub_kahan || route.method == Method::full_svd) return 2;
    return int(route.precision) - int(Precision::working);
}

double jacobi_cost(const Profile& op, Index order) {
    return op.cost.term * square(double(order)) * (35 * double(order) + 5000);
}

// A QR factorisation, the SVD of its R, and k left vectors.
double full_svd_cost(const Profile& op, Index k) {
    const double m = double(op.rows), n = double(op.cols);
    return op.cost.term * n * (2 * m * (n + double(k) + 8 * cost::move) + n * (10 * n + 3000)) +
           2 * op.cost.pass;
}

// From right vectors to triplets. If they are rough, or of values far apart, they are also rotated
// and measured.
double left_vectors_cost(const Profile& op, Index count, bool rough) {
    const double k = double(count),
                 of_block = op.cost.term * double(op.rows) * k * (k + cost::move);
    return op.cost.pass + op.cost.product(k) + 2 * of_block +
           (rough ? op.cost.product(k) + of_block + jacobi_cost(op, count) : 0);
}

// The residual that Lanczos has to reach, relative to the kth value.
double aim(const Profile& op, double tol, double last_over_first) {
    return tol + 4 * op.rounding.eps / last_over_first;
}

// How many columns a run that has multiplied so many will have by its end. Past the forecast, the
// pace of the last residuals is the better guide.
double columns_in_all(double forecast, const Profile& op, const Promise& promise,
                      const RitzValues& ritz, Index columns, Index width) {
    constexpr double quickening = 0.7;  // the steps to come, beside those at the pace so far
    const Index k = promise.k;
    const double done = double(columns);
    if (ritz.counts.empty()) forecast = 0;
    if (Index(ritz.values.size()) > k && forecast <= done) {
        const auto end = ritz.residuals.begin() + k;
        const double last = ritz.values[k - 1],
                     reached =
                         std::min(0.5, *std::max_element(end - std::min(k, width + 1), end) / last),
                     wanted = aim(op, promise.tol, last / ritz.values[0]);
        if (reached > 0)
            forecast = done * (1 + quickening * (std::log(wanted) / std::log(reached) - 1));
    }
    return std::max(forecast, done + double(width));
}

double columns_for(const Profile& op, const Promise& promise, const SpectrumEstimate& spectrum,
                   Index width) {
    constexpr double restart_loss = 1.25;
    const auto [k, tol, ends] = promise;
    const double last = spectrum.value(double(k));
    // A block that spans so little will be widened.
    const bool crowded = k > width && spectrum.value(double(k - width)) < last * (1 + 4 * tol);
    const double columns = (crowded ? 2 : 1) * double(width) *
                           spectrum.steps(k, width, aim(op, tol, last)),
                 limit = double(basis_capacity(op.cost, Form::gram, k, width));
    return columns > limit ? limit + restart_loss * (columns - limit) : columns;
}

}  // namespace

Form form_of(Route route) { return accuracy_of(route) > 0 ? Form::unsquared : Form::gram; }

TruncatedPlan::TruncatedPlan(const Profile& op, const TruncatedOptions& options)
    : op_(oriented(op, tall_orientation(op))), tall_(tall_orientation(op)), options_(options),
      k_(options.rank), spectrum_(op) {
    const bool may_square = options.may_square || !op.can.hold_long_vectors;
    // Where k is near the short side, a basis would be as large as A.
    const bool near = op_.cols <= (op.can.copy_entries ? 3 * k_ + 16 : k_ + k_ / 2 + 8);
    const auto list = [&](Route route, bool offered) {
        if (offered) routes_.push_back(route);
    };
    // A cap may leave nothing to go on with in double.
    list(single_lanczos, op.cost.single_block > 0 && !options.max_iterations);
    list(plain_lanczos, may_square);
    // In single precision, only if it is cheaper than in double.
    list(plain_gram, options.may_square && op.cost.gram < op.cost.gram_in_double);
    list(double_gram, op.cost.gram_in_double < HUGE_VAL);
    list({near ? Method::full_svd : Method::golub_kahan}, op.can.hold_long_vectors);

    const bool has_start = !options.start.is_empty() && op.cost.pass == 0;
    if (const auto forced = options.route)
        if (*forced == warm
                ? has_start
                : offers(*forced) || (accuracy_of(*forced) == 2 && op.can.hold_long_vectors))
            chosen_ = forced;
}

bool TruncatedPlan::offers(Route route) const {
    return std::find(routes_.begin(), routes_.end(), route) != routes_.end();
}

bool TruncatedPlan::ends_in_full_svd() const { return routes_.back().method == Method::full_svd; }

bool TruncatedPlan::is_last() const {
    return !(*current_ == warm) && accuracy_of(*current_) >= accuracy_of(routes_.back());
}

Orientation TruncatedPlan::orientation() const {
    return *current_ == plain_lanczos && op_.can.square_only_as_given ? Orientation::as_given
                                                                      : tall_;
}

bool TruncatedPlan::expects_grading() const {
    if (tall_ == Orientation::adjoint) return false;
    const GradedCertificate graded({op_.rounding.eps}, 2, options_.tol);
    return op_.sample.graded ||
           (op_.sample.of_columns &&
            !graded.is_relatively_accurate({{1, spectrum_.value(double(k_))}, {}}));
}

bool TruncatedPlan::suits(Route route, const SpectrumEstimate& spectrum, bool running) const {
    const double eps = op_.rounding.eps, last = spectrum.value(double(k_));
    if (accuracy_of(route) >= accuracy_of(routes_.back())) return true;
    if (route.method == Method::lanczos && ends_in_full_svd() && !running) return false;
    if (route == single_lanczos) {
        // A dense job too small for a sample is too small to repay the check in double precision.
        const bool repays = running || !op_.can.copy_entries || !op_.sample.squares.empty();
        return repays && !op_.sample.graded &&
               Certificate({1, options_.tol}, {eps}, Form::gram)
                   .allows_single_precision(1, last * (running ? single_stay : single_start));
    }
    const bool lost = square(last) < lost_square * eps;
    if (route == plain_lanczos) return !lost;
    // The last values of a squarish matrix are small, whatever the first are.
    if (op_.can.copy_entries && 10 * k_ > 7 * op_.cols && op_.rows < 4 * op_.cols) return false;
    // Values that are only rounding errors take Golub–Kahan no time.
    if (route == double_gram) return last >= value_error * eps || ends_in_full_svd();
    // The Gram matrix of graded columns keeps their small values, if it can hold their squares.
    return !lost || (expects_grading() && last > std::pow(eps, 1.5));
}

Index TruncatedPlan::width(Route route, Index steps_left) const {
    return block_width(route.precision == Precision::single ? op_.cost.in_single() : op_.cost, k_,
                       k_ + options_.oversample, steps_left);
}

double TruncatedPlan::lanczos_columns(Route route, const SpectrumEstimate& spectrum) const {
    const Index steps = options_.max_iterations.value_or(stalled_iterations(op_)),
                own = width(route, steps);
    return std::min(columns_for(op_, {k_, options_.tol}, spectrum, own),
                    double(steps) * double(own));
}

double TruncatedPlan::lanczos_cost(Route route, double columns) const {
    const bool single = route.precision == Precision::single;
    const Index own = width(route, options_.max_iterations.value_or(stalled_iterations(op_)));
    return (single ? op_.cost.single_fraction : 1) *
           LanczosCost{op_, single ? op_.cost.in_single() : op_.cost, form_of(route), own}.run(
               k_, columns);
}

double TruncatedPlan::finishing_cost(Route route) const {
    if (accuracy_of(route) == 2) return 0;
    if (!(route == single_lanczos) && !options_.left_vectors && tall_ == Orientation::as_given)
        return 0;
    return left_vectors_cost(
        op_, k_,
        route.precision != Precision::working || spectrum_.value(double(k_)) * jacobi_ratio < 1);
}

// Of the Gram matrix, by Lanczos.
double TruncatedPlan::eigenpairs_cost(const SpectrumEstimate& spectrum) const {
    if (op_.sample.graded) return HUGE_VAL;
    const Profile gram = gram_profile(op_);
    const Index own = gram.cost.block;
    return LanczosCost{gram, gram.cost, Form::gram, own}.run(
        k_, columns_for(gram, {k_, options_.tol}, spectrum, own));
}

double TruncatedPlan::cost(Route route, const SpectrumEstimate& spectrum) const {
    const double n = double(op_.cols), k = double(k_), last = spectrum.value(k),
                 finish = finishing_cost(route);
    if (route.method == Method::full_svd) return full_svd_cost(op_, k_);
    if (route == double_gram)
        return gram_overhead + op_.cost.gram_in_double +
               2 * hermitian_eigen_cost(n, k, op_.cost.term) + finish;
    const bool graded = expects_grading(),
               doubtful = form_of(route) == Form::gram &&
                          square(last) < doubtful_square * op_.rounding.eps;
    if (route.method != Method::gram_matrix)
        return (graded ? deflation_loss : 1 + doubtful) *
               (lanczos_cost(route, lanczos_columns(route, spectrum)) + finish);

    // In single precision it needs a further pass, unless the one that forms U can check it.
    const bool needs_a_pass =
        offers(double_gram) && !(options_.left_vectors && options_.tol >= 1e-4);
    const double whole = gram_overhead + op_.cost.gram + needs_a_pass * op_.cost.pass + finish +
                         std::min(eigensolver_cost(op_, n, k), eigenpairs_cost(spectrum));
    if (!graded) return (1 + doubtful) * whole;
    // Jacobi gets all the columns that are not negligible beside the kth.
    Index order = k_;
    while (order < op_.cols &&
           spectrum.value(double(order)) > std::sqrt(op_.rounding.eps / n) * last)
        order = std::min(op_.cols, order + order / 4 + 1);
    return whole + jacobi_cost(op_, order);
}

std::pair<Route, double> TruncatedPlan::cheapest(bool with_gram, double under) const {
    std::pair<Route, double> best{routes_.back(), HUGE_VAL};
    // On a small matrix, the estimates that this spares are a noticeable part of the time.
    if (with_gram && gram_overhead + std::min(op_.cost.gram, op_.cost.gram_in_double) >= under)
        return best;
    for (const Route route : routes_)
        if ((route.method == Method::gram_matrix) == with_gram && suits(route, spectrum_))
            if (const double own = cost(route, spectrum_); own < std::min(best.second, under))
                best = {route, own};
    return best;
}

Route TruncatedPlan::choose() const {
    const auto [other, others_cost] = cheapest(false);
    const auto [gram, grams_cost] = cheapest(true, others_cost);
    if (grams_cost == HUGE_VAL) return other;
    if (has_ritz_values_ || others_cost == HUGE_VAL) return gram;
    const SpectrumEstimate lucky = spectrum_.with_gap(k_, lucky_gap);
    return cost(gram, lucky) <= 2 * cost(other, lucky) ? gram : other;
}

Route TruncatedPlan::next() {
    if (current_ && !chosen_ && !(*current_ == warm))
        while (routes_.size() > 1 && accuracy_of(routes_[0]) <= accuracy_of(*current_))
            routes_.erase(routes_.begin());
    current_ = chosen_ ? *std::exchange(chosen_, std::nullopt) : choose();
    return *current_;
}

void TruncatedPlan::learn(const RitzValues& ritz) {
    if (!ritz.counts.empty() && ritz.values[0] > 0)
        spectrum_ = SpectrumEstimate(ritz, op_.cols), has_ritz_values_ = true;
}

bool TruncatedPlan::gives_up(const RitzValues& ritz, Index columns) {
    const Route route = *current_;
    const Index own = width(route, stalled_iterations(op_));
    if (columns < first_telling_step * own) return false;
    learn(ritz);
    // Once it has k values, a run in working precision is better left to end and say what it found.
    const bool early = !options_.route && Index(ritz.values.size()) <= k_;
    if ((route == single_lanczos || early) && !suits(route, spectrum_, true)) return true;
    if (options_.route || !(offers(plain_gram) || offers(double_gram))) return false;

    const double total = columns_in_all(lanczos_columns(route, spectrum_), op_, {k_, options_.tol},
                                        ritz, columns, own),
                 spent = lanczos_cost(route, double(columns)),
                 left = lanczos_cost(route, total) - spent + finishing_cost(route);
    const auto [gram, grams_cost] = cheapest(true, left / 1.1);
    // While little is spent, estimates are rough and waiting is cheap.
    if (grams_cost < (25 * spent < grams_cost ? left / 2 : left)) chosen_ = gram;
    return bool(chosen_);
}

RunPolicy TruncatedPlan::policy(Route route) {
    RunPolicy policy{
        k_, [this, route](Index own) { return basis_capacity(op_.cost, form_of(route), k_, own); }};
    const bool has_choice =
        (offers(plain_gram) || offers(double_gram)) && op_.rows * op_.cols >= 4 * tiny_entries;
    if (route == *current_ && (route == single_lanczos || has_choice))
        policy.gives_up = [this](const RitzValues& ritz, Index columns) {
            return gives_up(ritz, columns);
        };
    return policy;
}

bool TruncatedPlan::turns_warm(const StartEstimate& start, Index count) {
    if (!start.steps || op_.cost.pass > 0 || options_.route || !(start.values.back() > 0))
        return false;
    if (is_short_of_iterations()) return chosen_ = warm, true;  // it gets further, at least
    const Route route = *current_;
    const SpectrumEstimate spectrum(start.values, start.rest, op_.cols);
    const Index own = width(route, stalled_iterations(op_));
    const auto davidson_step = [&](double columns) {
        return 2 * op_.cost.product(columns) + eigensolver_cost(op_, columns, columns) +
               12 * op_.cost.term * double(op_.cols) * square(columns);
    };
    const double refinement = davidson_step(double(count)) +
                              double(*start.steps) * davidson_step(double(k_)),
                 search =
                     lanczos_cost(route, double(own) * (1 + spectrum.search_steps(k_, count, own)));
    if (refinement + search < cost(route, spectrum)) chosen_ = warm;
    return bool(chosen_);
}

std::function<bool(const RitzValues&, Index)> TruncatedPlan::lanczos_on_gram() {
    const double direct = eigensolver_cost(op_, double(op_.cols), double(k_));
    if (direct <= eigenpairs_cost(spectrum_)) return {};
    return [this, direct, gram = gram_profile(op_)](const RitzValues& ritz, Index columns) {
        const Index own = gram.cost.block;
        if (columns < first_telling_step * own) return false;
        learn(ritz);
        const LanczosCost lanczos{gram, gram.cost, Form::gram, own};
        const Promise promise{k_, options_.tol};
        const double total = columns_in_all(columns_for(gram, promise, spectrum_, own), gram,
                                            promise, ritz, columns, own);
        return lanczos.run(k_, total) - lanczos.run(k_, double(columns)) > direct;
    };
}

Index TruncatedPlan::graded_gram_order() const {
    const double budget =
        deflation_loss *
        std::min(cost(routes_.back(), spectrum_),
                 lanczos_cost(plain_lanczos, lanczos_columns(plain_lanczos, spectrum_)));
    Index order = op_.cols;
    while (order > 2 * k_ + 64 && jacobi_cost(op_, order) > budget) order -= order / 8;
    return order;
}

bool TruncatedPlan::leaves_gram(const std::vector<double>& values, bool in_doubt) {
    if (values[0] == 0) return false;
    learn({values, std::vector<double>(values.size()), std::vector<double>(values.size(), 1)});
    // Only the distance from the entries could lift such a doubt.
    if (in_doubt &&
        (!op_.can.copy_entries || (offers(double_gram) && suits(double_gram, spectrum_))))
        return true;
    const double last = values[k_ - 1] / values[0];
    return ends_in_full_svd() &&
           (square(last) < lost_square * op_.rounding.eps ||
            full_svd_cost(op_, k_) < left_vectors_cost(op_, k_, last * jacobi_ratio < 1));
}

std::optional<Route> TruncatedPlan::gram_route_for_rank() const {
    const auto [gram, grams_cost] =
        cheapest(true, 2 * cheapest(false).second);  // a sketch comes first
    return grams_cost < HUGE_VAL ? std::optional(gram) : std::nullopt;
}

Needs first_pass_needs(const TruncatedOptions& options, std::optional<double> fraction) {
    const auto sample_budget = [&options](const Profile& op) {
        return sample_fraction *
               std::min(op.cost.gram + hermitian_eigen_cost(double(op.short_side()), 0),
                        4 * op.cost.column * double(options.rank + op.cost.block));
    };
    const auto gram = [&options, fraction](const Profile& op) -> std::optional<Precision> {
        if (!fraction && op.cost.pass == 0 && op.rows * op.cols <= tiny_entries)
            return std::nullopt;
        TruncatedOptions guessed = options;
        if (fraction) guessed.rank = SpectrumEstimate(op).rank_for(*fraction);
        TruncatedPlan plan(op, guessed);
        const std::optional<Route> first = fraction ? plan.gram_route_for_rank() : plan.next();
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
