#include "rnla/solvers/eigenpairs/plan.hpp"

#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Tuned on bench/jobs.py.
// A polynomial is chosen after so many steps. Its cut has so many values beyond it.
constexpr Index steps_to_choose = 9;
constexpr double values_beyond_cut(Index k) { return 2 * double(k) + 16; }
// Added to the Ritz values' span at the far end, and to their lead over the cut at the near end.
constexpr double far_margin = 0.01, top_margin = 0.25;
// Rounding errors grow by the first. The second bounds a degree by the one that has been explored.
constexpr double most_amplification = 100, most_growth = 1.5;
constexpr double most_lag = 3;  // the degree that the kth value needs, over that explored
// A run this long in a cluster, which is so much narrower than the gap under it, is filtered too.
constexpr Index steps_in_a_cluster = 40;
constexpr double cluster_gap = 10, cluster_amplification = 1e8;
constexpr Index patience = 8;  // in fills of the basis
// Of the true values that a Ritz value stands for, if the random start has a component along it.
constexpr double least_count = 1e-3;

Index count_wanted(const Certificate& rule, const RitzValues& ritz) {
    return rule.is_beside_locked() ? std::max<Index>(rule.wanted(ritz).size(), 1)
                                   : rule.promise().k;
}

}  // namespace

double EigenPlan::direct_cost() const {
    const double n = double(op_.cols);
    return eigensolver_cost(op_, n, double(options_.count)) +
           (op_.can.copy_entries ? 0 : op_.cost.product(n));
}

double EigenPlan::usual_cost() const {
    const Index k = options_.count, columns = usual_columns(k);
    return LanczosCost{op_, op_.cost, Form::hermitian, width(k, columns)}.run(k, double(columns));
}

bool EigenPlan::starts_direct() const {
    if (!options_.may_be_direct) return false;
    if (op_.cols <= usual_columns(options_.count)) return true;  // the basis would be as large
    return op_.can.copy_entries && direct_cost() <= usual_cost();
}

bool EigenPlan::turns_direct() const {
    return options_.may_be_direct && spent_ > direct_cost() &&
           (op_.can.copy_entries || op_.cols <= most_direct_order);
}

Index EigenPlan::width(Index k, Index iterations_left) const {
    return std::min(block_width(op_.cost, k, k + 8, iterations_left), op_.cols);
}

Index EigenPlan::capacity(Index k, Index width, Index columns) const {
    constexpr Index most_entries = 1 << 26;
    const Index usual = basis_capacity(op_.cost, Form::hermitian, k, width);
    Index growth = 1;
    while (growth < 4 && columns > patience * usual * growth * growth &&
           2 * growth * usual * op_.cols <= most_entries)
        growth *= 2;
    return growth * usual;
}

void EigenPlan::spend(Index columns, Index width, Index degree, Index basis) {
    const LanczosCost cost{op_, op_.cost, Form::hermitian, width};
    spent_ += double(columns) / double(width) *
                  (double(degree) * cost.products() + cost.reorthogonalization(double(basis))) +
              cost.check(double(basis));
}

// On a plane mesh, the steps that part k values from the rest grow as the root of how many the
// first Ritz value stands for. Converging them takes several times as long. A run that has
// outlasted that forecast may well take as long again.
Forecast EigenPlan::forecast(const RitzValues& ritz, Index steps) {
    constexpr double to_converge = 6;
    if (!ritz.counts.empty()) {
        const double to_part = std::sqrt(ritz.counts[0] / double(options_.count));
        expected_ = std::max(expected_, to_converge * spent_ * std::min(to_part, double(steps)));
    }
    return {std::max(expected_ - spent_, spent_), usual_cost()};
}

bool EigenPlan::is_misplaced(const ChebyshevFilter& filter, const RitzValues& images,
                             const Certificate& rule, Index width, Index columns) const {
    const Index k = count_wanted(rule, filter.origins(images));
    return filter.degree > 1 && columns > patience * capacity(k, width, 0) &&
           std::abs(images.values[most_wanted(images.values, k, rule.promise().ends).back()]) <= 1;
}

namespace {

// The Ritz values as a polynomial has to order them, the most wanted first.
struct Ranking {
    std::vector<double> sizes, counts;

    Ranking(const RitzValues& ritz, Ends ends) {
        for (const Index i : most_wanted(ritz.values, Index(ritz.values.size()), ends)) {
            sizes.push_back(ends == Ends::both ? std::abs(ritz.values[i]) : ritz.values[i]);
            if (!ritz.counts.empty()) counts.push_back(ritz.counts[i]);
        }
    }

    Index size() const { return Index(sizes.size()); }
    // How many of them stand for so many true values.
    Index covering(double values) const {
        Index i = 0;
        while (i < size() && values > 0) values -= counts[i++];
        return i;
    }
};

// With the cut there, and its degree yet to be chosen.
ChebyshevFilter cut_at(double cut, ChebyshevFilter filter, const RitzValues& ritz, Ends ends) {
    filter.cut = cut;
    if (ends == Ends::both) filter.low = -cut;
    else if (filter.degree == 1)
        filter.low =
            ritz.values.back() - ritz.residuals.back() - far_margin * (cut - ritz.values.back());
    return filter;
}

Index odd_degree(double most) { return (Index(most) - 1) / 2 * 2 + 1; }

}  // namespace

std::optional<ChebyshevFilter> EigenPlan::better_filter(const ChebyshevFilter& current,
                                                        const RitzValues& ritz,
                                                        const Certificate& rule, Index width,
                                                        Index steps) const {
    std::optional<ChebyshevFilter> filter;
    if (steps >= steps_to_choose && !ritz.counts.empty())
        filter = cut_by_counts(current, ritz, rule, width, steps);
    // That one saves time and not products, which a cap may be short of.
    const bool has_products = iteration_cap(options_) >= 10000;
    if (!filter && steps >= steps_in_a_cluster && has_products)
        filter = cut_in_a_gap(current, ritz, rule, width);
    if (!filter || filter->degree < 3 * current.degree) return std::nullopt;
    const bool has_time =
        !options_.max_iterations || *options_.max_iterations >= 200 * filter->degree;
    return has_time ? filter : std::nullopt;
}

double EigenPlan::products_per_reorthogonalization(Index k, Index width) const {
    return LanczosCost{op_, op_.cost, Form::hermitian, 1}.reorthogonalization(
               double(capacity(k, width, 0) / 2)) /
           op_.cost.column;
}

std::optional<ChebyshevFilter> EigenPlan::cut_by_counts(const ChebyshevFilter& current,
                                                        const RitzValues& ritz,
                                                        const Certificate& rule, Index width,
                                                        Index steps) const {
    const Ranking ranked(ritz, rule.promise().ends);
    const Index k = count_wanted(rule, ritz), size = ranked.size();

    // Beyond a Ritz value lie at least the true values that stand for those a block further out
    // (the Chebyshev-Markov-Stieltjes inequalities).
    Index last = ranked.covering(values_beyond_cut(k));
    const bool saves_restarts = ranked.covering(patience * values_beyond_cut(k)) == last;
    if (!saves_restarts && products_per_reorthogonalization(k, width) < double(current.degree))
        return std::nullopt;
    // Copies that rounding brings up stand for nothing, and would put the cut beside their value.
    for (Index ahead = (rule.promise().ends == Ends::both ? 2 : 1) * width; last < size; ++last)
        if (ranked.counts[last] >= least_count && --ahead == 0) break;
    if (last >= size) return std::nullopt;

    ChebyshevFilter filter = cut_at(ranked.sizes[last], current, ritz, rule.promise().ends);
    const double lead = ranked.sizes[0] - filter.cut, explored = double(steps * current.degree);
    if (current.degree > 1 && !(filter.cut > current.cut)) return std::nullopt;
    if (!(lead > 0 && filter.radius() > 0)) return std::nullopt;
    // Lanczos gains from the gaps beside outliers and clusters, which the polynomial has to cover.
    const double kth = ranked.sizes[ranked.covering(double(k)) - 1];
    if (filter.degree_for(kth, most_amplification) > most_lag * explored) return std::nullopt;
    // A polynomial starts afresh, which a run that is well on its way would not repay.
    const double to_converge =
        std::sqrt(double(op_.cols)) / std::max(options_.tol, op_.rounding.eps);
    if (filter.degree_for(kth, to_converge) * double(ceil_div(k, width)) < most_lag * explored)
        return std::nullopt;
    const double top = filter.cut + lead * (1 + top_margin);
    filter.degree =
        odd_degree(std::min(filter.degree_for(top, most_amplification), most_growth * explored));
    return filter;
}

// All of a cluster is amplified alike, so rounding errors do not limit the degree.
std::optional<ChebyshevFilter> EigenPlan::cut_in_a_gap(const ChebyshevFilter& current,
                                                       const RitzValues& ritz,
                                                       const Certificate& rule, Index width) const {
    const std::vector<double> sizes = Ranking(ritz, rule.promise().ends).sizes;
    for (std::size_t i = count_wanted(rule, ritz) + width; i + 2 * width <= sizes.size(); ++i) {
        if (sizes[i - 1] - sizes[i] <= cluster_gap * (sizes[0] - sizes[i - 1])) continue;
        // The first values under it may be on their way into the cluster.
        ChebyshevFilter filter = cut_at(sizes[i + width], current, ritz, rule.promise().ends);
        if (!(filter.radius() > 0)) break;
        const double degree = filter.degree_for(sizes[0], cluster_amplification);
        filter.degree = odd_degree(
            std::min(degree, products_per_reorthogonalization(count_wanted(rule, ritz), width)));
        if (degree > most_lag * double(filter.degree)) break;
        return filter;
    }
    return std::nullopt;
}

Index EigenPlan::width_for_copies(const RitzValues& ritz, const Certificate& rule,
                                  Index width) const {
    constexpr double spare = 1.25;  // the counts are estimates
    const Index k = count_wanted(rule, ritz), size = Index(ritz.counts.size());
    if (size == 0) return width;
    const std::vector<Index> order = most_wanted(ritz.values, size, rule.promise().ends);
    const double equal = std::max(1e-8 * rule.norm(), 16 * rule.unit());
    double most = 0;
    for (Index first = 0; first + width < std::min(k, size + 1); ++first) {
        Index members = 0;
        double copies = 0;
        for (Index i = 0; i < size; ++i)
            if (std::abs(ritz.values[i] - ritz.values[order[first]]) <= equal)
                ++members, copies += ritz.counts[i];
        if (members >= width)
            most = std::max(most, std::min(spare * copies + double(width), double(k - first)));
    }
    const Index wanted = std::min(round_up(Index(most), op_.cost.block), op_.cols);
    return wanted >= 2 * width ? wanted : width;
}

// Where a step gains so much, the values fall so fast that a cold run is short too.
bool EigenPlan::takes_start(const StartEstimate& start) const {
    return start.steps == 0 || (start.steps && start.gain < most_amplification);
}

}  // namespace rnla
