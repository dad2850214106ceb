#include "rnla/solvers/truncated/plan.hpp"

#include "rnla/solvers/sides.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/solvers/truncated/grading.hpp"

namespace rnla {
namespace {

bool is_a_last_resort(Method method) {
    return method == Method::whole_svd || method == Method::two_sided_lanczos;
}

Sides sides_of(Method method) {
    // A widened Gram matrix has the rounding errors of two sides.
    return is_a_last_resort(method) || method == Method::widened_gram ? Sides::two : Sides::one;
}

double share_of(Method method, const Costs& costs) {
    return method == Method::rounded_lanczos ? costs.rounded_share : 1;
}

bool is_too_early(Index columns, Index width) {
    return columns < cost::looks::first_early_step * width;
}

bool is_rough(double last_over_first) { return last_over_first * cost::direct::jacobi_ratio < 1; }

bool whole_svd_beats_lanczos(const Profile& op, Index k) {
    using namespace cost::direct;
    return op.short_side() <=
           (op.can.read_entries ? svd_side_from_entries(k) : svd_side_from_products(k));
}

Index block_width(const Costs& costs, const TruncatedOptions& options,
                  Index iterations_left = 1 << 30) {
    const Index sketch = options.rank + options.oversample;
    // Such passes read nothing, so half the width is worth a further step or two.
    if (costs.passes_dominate && costs.block == cost::passes::rounded_block)
        return round_up(ceil_div(sketch, 2), costs.block);
    if (costs.passes_dominate)
        return round_up(std::max(sketch, costs.block), cost::passes::block_unit);
    // Narrow blocks need the fewest products; wider ones run faster, and lose less as k grows.
    const Index natural =
        costs.block * (options.rank >= costs.blocks_to_widen * costs.block ? 2 : 1);
    // A short budget must still end with more than k columns.
    return std::max(natural, std::min(sketch, ceil_div(2 * sketch, iterations_left)));
}

RestartPolicy restart_policy(const Costs& costs, Index k, Sides sides) {
    if (!costs.passes_dominate)
        return {[k](Index width) { return cost::lanczos::capacity(k, width); }, false};
    const Index blocks =
        sides == Sides::one ? cost::passes::one_sided_blocks : cost::passes::two_sided_blocks;
    return {[k, blocks](Index width) { return k + blocks * width; }, true};
}

// As a method sees a Gram matrix: each of its products stands for two.
Profile gram_profile(const Profile& op) {
    Profile gram;
    gram.rows = gram.cols = op.cols;
    gram.rounding = op.rounding;
    gram.cost.term_flops = op.cost.term_flops;
    gram.cost.column_flops = op.cost.term_flops * square(double(op.cols)) / 2;
    return gram;
}

}  // namespace

TruncatedPlan::TruncatedPlan(const Profile& op, const TruncatedOptions& options)
    : op_(oriented(op, tall_orientation(op))), options_(options), tall_(tall_orientation(op)),
      outlook_(op), past_squaring_(!options.may_square) {}

Attempt TruncatedPlan::attempt_for(Method method) const {
    const Sides sides = sides_of(method);
    // A single pass gives only Aᴴ·A·X, so the operator is then not turned.
    const bool stays = method == Method::one_sided_lanczos && op_.cost.gram_in_one_pass;
    // Without long vectors only deflation sees more, unless the Gram matrix can be widened.
    const bool may_widen = method == Method::gram_route && is_allowed(Method::widened_gram);
    return {method, sides, stays ? Orientation::as_given : tall_,
            is_a_last_resort(method) ||
                (!op_.can.share_long_vectors && !may_widen && method != Method::rounded_lanczos)};
}

Attempt TruncatedPlan::last_resort() const {
    // Every other method keeps long vectors.
    if (!op_.can.share_long_vectors) return attempt_for(Method::one_sided_lanczos);
    return attempt_for(whole_svd_beats_lanczos(op_, options_.rank) ? Method::whole_svd
                                                                   : Method::two_sided_lanczos);
}

bool TruncatedPlan::is_allowed(Method method) const {
    if (method == Method::warm_start)
        return options_.warm && !past_start_ && !op_.cost.passes_dominate;
    if (!op_.can.share_long_vectors && is_a_last_resort(method)) return false;
    if (method == Method::rounded_lanczos)  // a cap may leave nothing to go on with in double
        return op_.cost.rounded_block > 0 && !past_rounding_ && !options_.max_iterations;
    if (method == Method::widened_gram) return op_.cost.widened_gram_flops > 0 && !past_widening_;
    if (method == Method::gram_route && !op_.can.form_gram) return false;
    return sides_of(method) == Sides::two || !past_squaring_;
}

bool TruncatedPlan::may_be_too_blurred(Method method) const {
    using namespace cost::forecast;
    const double eps = op_.rounding.eps, last = outlook_.value(double(options_.rank));
    if (method == Method::widened_gram || op_.cost.passes_dominate) return false;
    if (method != Method::gram_route) return square(last) < blurred_square * eps;
    // The Gram matrix of graded columns keeps their small values, if it can hold their squares.
    if (expects_grading() && last > std::pow(eps, 1.5)) return false;
    if (!is_allowed(Method::widened_gram)) return square(last) < blurred_square * eps;
    return op_.cost.gram_flops > 0 && square(last) < widened_square * eps;
}

bool TruncatedPlan::suits_outlook(Method method) const {
    using namespace cost::direct;
    const Index k = options_.rank;
    const TruncatedCertificate certificate({op_.rounding.eps}, 1, options_.tol, Sides::one);
    const double last = outlook_.value(double(k)), m = double(op_.rows), n = double(op_.cols);
    // A dense job too small for a glimpse is too small to repay the check in double precision.
    const bool repays = !op_.can.read_entries || !op_.glimpse.squares.empty();
    if (method == Method::rounded_lanczos)
        return (repays || current_ == method) && !op_.glimpse.graded &&
               certificate.allows_single_precision(
                   1, last * (current_ == method ? cost::forecast::rounded_stay
                                                 : cost::forecast::rounded_start));
    if (may_be_too_blurred(method)) return false;
    if (method == Method::one_sided_lanczos) return true;
    // Values that are only rounding errors take Lanczos no time.
    if (method == Method::widened_gram && last < value_error * op_.rounding.eps &&
        last_resort().method == Method::two_sided_lanczos)
        return false;
    return m * n >= gram_least_entries &&
           (double(k) <= gram_most_share * n || m >= gram_tall * n || !op_.can.read_entries);
}

Costs TruncatedPlan::costs_of(Method method) const {
    return method == Method::rounded_lanczos ? rounded_profile(op_, 1).cost : op_.cost;
}

LanczosForecast TruncatedPlan::forecast_of(Method method) const {
    const Costs costs = costs_of(method);
    return {op_,
            options_.rank,
            options_.tol,
            sides_of(method),
            costs.block,
            block_width(costs, options_, iteration_cap(op_, options_)),
            options_.max_iterations};
}

double TruncatedPlan::finishing_cost(Method method) const {
    if (is_a_last_resort(method)) return 0;
    const bool rounded = method == Method::rounded_lanczos;
    if (!rounded && !options_.left_vectors && tall_ == Orientation::as_given) return 0;
    return left_vectors_cost(op_, options_.rank,
                             rounded || method == Method::widened_gram ||
                                 is_rough(outlook_.value(double(options_.rank))));
}

double TruncatedPlan::cost_on_gram(const Outlook& outlook) const {
    const Index block = cost::dense::streamed_reals;
    return LanczosForecast(gram_profile(op_), options_.rank, options_.tol, Sides::one, block, block)
        .whole(outlook);
}

double TruncatedPlan::doubt_loss(Method method, const Outlook& outlook) const {
    using namespace cost::forecast;
    const bool doubtful =
        sides_of(method) == Sides::one &&
        square(outlook.value(double(options_.rank))) < doubtful_square * op_.rounding.eps;
    return doubtful ? doubtful_loss : 1;
}

double TruncatedPlan::cost_of(Method method, const Outlook& outlook) const {
    const Index k = options_.rank;
    if (method == Method::whole_svd)
        return op_.cost.term_flops / 2 *
               cost::direct::whole_svd(double(op_.rows), double(op_.cols), double(k));
    if (method == Method::widened_gram)
        return cost::direct::gram_overhead + op_.cost.widened_gram_flops +
               widened_eigen_cost(op_, k) + finishing_cost(method);
    const bool graded = expects_grading();
    const double loss = graded ? cost::forecast::graded_loss : doubt_loss(method, outlook);
    if (method != Method::gram_route)
        return loss * (share_of(method, op_.cost) * forecast_of(method).whole(outlook) +
                       finishing_cost(method));
    const double start = cost::direct::gram_overhead + op_.cost.gram_flops + finishing_cost(method);
    if (!graded) return loss * (start + std::min(eigen_cost(op_, k), cost_on_gram(outlook)));
    // Jacobi gets all the columns that are not negligible beside the kth.
    Index order = k;
    while (order < op_.cols &&
           outlook.value(double(order)) >
               std::sqrt(op_.rounding.eps / double(op_.cols)) * outlook.value(double(k)))
        order = std::min(op_.cols, order + order / 4 + 1);
    return start +
           std::min(eigen_cost(op_, k), op_.glimpse.graded ? HUGE_VAL : cost_on_gram(outlook)) +
           jacobi_cost(op_, order);
}

std::optional<Method> TruncatedPlan::gram_route_under(double limit) const {
    // On a small matrix, the forecasts that this spares are a noticeable part of the time.
    if (cost::direct::gram_overhead + op_.cost.gram_flops >= limit) return std::nullopt;
    const Method route = is_open(Method::gram_route) ? Method::gram_route : Method::widened_gram;
    return is_open(route) && cost_of(route, outlook_) < limit ? std::optional(route) : std::nullopt;
}

bool TruncatedPlan::expects_grading() const {
    if (tall_ == Orientation::adjoint) return false;
    const GradedCertificate relative({op_.rounding.eps}, 2, options_.tol);
    return op_.glimpse.graded ||
           (op_.glimpse.of_lines &&
            !relative.is_sharp({{1, outlook_.value(double(options_.rank))}, {}}));
}

Index TruncatedPlan::graded_gram_order() const {
    const double budget = cost::forecast::graded_loss *
                          std::min(cost_of(last_resort().method, outlook_),
                                   forecast_of(Method::one_sided_lanczos).whole(outlook_));
    Index order = op_.cols;
    while (order > 2 * options_.rank + cost::direct::cheap_order &&
           jacobi_cost(op_, order) > budget)
        order -= order / 8;
    return order;
}

bool TruncatedPlan::starts_afresh(const std::vector<double>& values, bool unclear) {
    if (values[0] == 0) return false;
    learn({values, std::vector<double>(values.size()), std::vector<double>(values.size(), 1)});
    if (unclear && (op_.cost.passes_dominate || is_open(Method::widened_gram))) return true;
    if (last_resort().method != Method::whole_svd) return false;
    const double last_over_first = values[options_.rank - 1] / values[0];
    return square(last_over_first) < cost::forecast::blurred_square * op_.rounding.eps ||
           cost_of(Method::whole_svd, outlook_) <
               left_vectors_cost(op_, options_.rank, is_rough(last_over_first));
}

Method TruncatedPlan::best_without_gram() const {
    Method best = last_resort().method;
    if (best == Method::two_sided_lanczos) {
        // Only where the entries are ours to read do we know what a product costs.
        if (is_open(Method::one_sided_lanczos) &&
            (op_.can.form_gram
                 ? cost_of(Method::one_sided_lanczos, outlook_) < cost_of(best, outlook_)
                 : one_side_is_cheaper(op_, 2 * options_.rank)))
            best = Method::one_sided_lanczos;
    }
    if (best != Method::whole_svd && is_open(Method::rounded_lanczos) &&
        cost_of(Method::rounded_lanczos, outlook_) < cost_of(best, outlook_))
        best = Method::rounded_lanczos;
    return best;
}

bool TruncatedPlan::seeks_rank_in_gram() const {
    return gram_route_under(cost::forecast::rank_search_loss *
                            cost_of(best_without_gram(), outlook_))
        .has_value();
}

Method TruncatedPlan::choose() const {
    if (op_.cost.passes_dominate && op_.cost.gram_flops == 0) {
        const bool widened = op_.cost.widened_gram_flops == cost::passes::at_hand;
        if (!widened && is_allowed(Method::gram_route)) return Method::gram_route;
        if (is_allowed(Method::widened_gram)) return Method::widened_gram;
    }
    const Method best = best_without_gram();
    const std::optional<Method> route = gram_route_under(cost_of(best, outlook_));
    if (!route || has_looked_) return route.value_or(best);
    const Outlook lucky = outlook_.with_luck(options_.rank);
    return cost_of(*route, lucky) <= cost::forecast::most_regret * cost_of(best, lucky) ? *route
                                                                                        : best;
}

Attempt TruncatedPlan::next_attempt() {
    if (!current_ && !options_.method && is_allowed(Method::warm_start) &&
        keeps_warm(0, options_.rank, 1))
        return attempt_for(*(current_ = Method::warm_start));
    if (current_ == Method::warm_start) current_.reset(), past_start_ = true;
    if (current_ == Method::widened_gram) past_widening_ = true;
    if (current_ == Method::rounded_lanczos) past_rounding_ = true;
    else if (current_ && !successor_) past_rounding_ = past_squaring_ = true;
    if (!current_ && options_.method && is_allowed(*options_.method)) successor_ = options_.method;
    current_ = successor_ ? *std::exchange(successor_, std::nullopt) : choose();
    return attempt_for(*current_);
}

void TruncatedPlan::learn(const RitzValues& ritz) {
    if (!ritz.counts.empty() && ritz.values[0] > 0)
        outlook_ = Outlook(ritz, op_.cols), has_looked_ = true;
}

bool TruncatedPlan::gives_up(const RitzValues& ritz, Index columns) {
    if (is_too_early(columns, block_width(costs_of(*current_), options_))) return false;
    learn(ritz);
    // Once it has k values, a run in working precision is better left to end and say what it found.
    const bool early = !options_.method && Index(ritz.values.size()) <= options_.rank;
    if ((*current_ == Method::rounded_lanczos ||
         (*current_ == Method::one_sided_lanczos && early)) &&
        !suits_outlook(*current_))
        return true;
    if (options_.method || !(is_open(Method::gram_route) || is_open(Method::widened_gram)))
        return false;
    const double left =
        share_of(*current_, op_.cost) * forecast_of(*current_).remaining(outlook_, ritz, columns) +
        finishing_cost(*current_);
    using namespace cost::forecast;
    const std::optional<Method> route = gram_route_under(left / switching_margin);
    if (!route) return false;
    const double gram = cost_of(*route, outlook_);
    const bool can_wait = forecast_of(*current_).cost_of(double(columns)) < early_share * gram;
    if (!can_wait || left > early_switching_margin * gram) successor_ = route;
    return bool(successor_);
}

LanczosPlan TruncatedPlan::lanczos(const Iterations& iterations) {
    const Costs costs = costs_of(*current_);
    LanczosPlan plan{block_width(costs, options_, iterations.left()), std::nullopt,
                     restart_policy(costs, options_.rank, sides_of(*current_))};
    if (options_.max_iterations == 1)
        plan.first_product = costs.passes_dominate ? Action::gram : Action::adjoint;
    if (*current_ == Method::rounded_lanczos ||
        ((is_allowed(Method::gram_route) || is_allowed(Method::widened_gram)) &&
         op_.rows * op_.cols >= cost::forecast::least_watched_entries))
        plan.restarts.gives_up = [this](const RitzValues& ritz, Index columns) {
            return gives_up(ritz, columns);
        };
    return plan;
}

std::optional<LanczosPlan> TruncatedPlan::lanczos_on_gram(const Costs& gram) {
    const double direct = eigen_cost(op_, options_.rank);
    if (op_.glimpse.graded || direct <= cost_on_gram(outlook_)) return std::nullopt;
    LanczosPlan plan{block_width(gram, options_), std::nullopt,
                     restart_policy(gram, options_.rank, Sides::one)};
    plan.restarts.gives_up = [this, direct, block = gram.block, width = plan.width](
                                 const RitzValues& ritz, Index columns) {
        if (is_too_early(columns, width)) return false;
        learn(ritz);
        const Profile profile = gram_profile(op_);
        return LanczosForecast(profile, options_.rank, options_.tol, Sides::one, block, width)
                   .remaining(outlook_, ritz, columns) > direct;
    };
    return plan;
}

bool TruncatedPlan::keeps_warm(Index done, Index count, double steps) const {
    const Index k = options_.rank;
    const auto cost_of_step = [&](Index columns) {
        return 2 * wide_product_cost(op_, columns) +
               cost::direct::eigen(double(k), double(k), op_.cost.term_flops) +
               cost::warm::small_products * op_.cost.term_flops * double(op_.cols) * double(k) *
                   double(columns);
    };
    const double cold = cost_of(choose(), outlook_);
    if (options_.method) return steps < cost::warm::forced_steps && done < op_.cols;
    return cost_of_step(done) < cold && steps * cost_of_step(count) < cost::warm::most_share * cold;
}

Index TruncatedPlan::spare_vectors() const {
    const bool repays = options_.left_vectors && !op_.cost.passes_dominate &&
                        op_.rows * op_.cols >= cost::warm::least_entries;
    return repays ? cost::warm::spare(options_.rank) : 0;
}

LanczosPlan TruncatedPlan::search(const Iterations& iterations, bool rounded) const {
    const Costs costs = costs_of(rounded ? Method::rounded_lanczos : Method::one_sided_lanczos);
    return {iterations.left() < cost::warm::few_iterations
                ? block_width(costs, options_, iterations.left())
                : costs.block,
            std::nullopt, restart_policy(costs, options_.rank, Sides::one)};
}

Index iteration_cap(const Profile& op, const TruncatedOptions& options) {
    return options.max_iterations.value_or(1000 + 4 * op.short_side());
}

}  // namespace rnla
