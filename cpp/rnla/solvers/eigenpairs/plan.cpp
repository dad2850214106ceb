#include "rnla/solvers/eigenpairs/plan.hpp"

namespace rnla {
namespace {

// Of the true values that a Ritz value stands for, if the random start has had a share in it.
constexpr double least_count = 1e-3;

}  // namespace

double EigenPlan::direct_cost() const {
    const double n = double(op_.cols);
    return cost::direct::eigen(n, double(options_.count), op_.cost.term_flops) +
           (op_.can.read_entries ? 0 : n * op_.cost.column_flops);
}

// These two are for one column.
double EigenPlan::product_cost() const { return cost::eigen::narrow_loss * op_.cost.column_flops; }

double EigenPlan::upkeep_cost(Index basis) const {
    return cost::eigen::upkeep_products * op_.cost.term_flops * double(op_.cols) * double(basis);
}

bool EigenPlan::starts_direct() const {
    const Index k = options_.count, columns = cost::eigen::usual_columns(k);
    if (!options_.may_be_direct) return false;
    if (op_.cols <= columns) return true;  // the basis would be as large
    const double lanczos =
        double(columns) * (product_cost() + upkeep_cost(columns / 2)) +
        cost::lanczos::usual_looks *
            cost::direct::eigen(double(columns), double(columns), op_.cost.term_flops) / 2;
    return op_.can.read_entries && direct_cost() <= lanczos;
}

bool EigenPlan::turns_direct() const {
    return options_.may_be_direct && spent_ > direct_cost() &&
           (op_.can.read_entries || op_.cols <= cost::eigen::most_direct_order);
}

Index EigenPlan::width(Index k, Index iterations_left) const {
    const Index block =
        op_.cost.block * (k >= cost::eigen::blocks_to_widen * op_.cost.block ? 2 : 1);
    const Index needed =
        ceil_div(cost::eigen::least_columns(k), std::max<Index>(iterations_left, 1));
    return std::min(std::max(block, needed), op_.cols);
}

Index EigenPlan::capacity(Index k, Index width, Index columns) const {
    using namespace cost::eigen;
    const Index usual = cost::lanczos::capacity(k, width);
    Index growth = 1;
    while (growth < most_basis_growth && columns > fills_before_growth * usual * growth * growth &&
           2 * growth * usual * op_.cols <= most_basis_entries)
        growth *= 2;
    return growth * usual;
}

void EigenPlan::spend(Index columns, Index degree, Index basis) {
    spent_ += double(columns) * (double(degree) * product_cost() + upkeep_cost(basis)) +
              cost::direct::eigen(double(basis), double(basis), op_.cost.term_flops);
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
        filter.low = ritz.values.back() - ritz.residuals.back() -
                     cost::eigen::far_margin * (cut - ritz.values.back());
    return filter;
}

Index odd_degree(double most) { return (Index(most) - 1) / 2 * 2 + 1; }

}  // namespace

std::optional<ChebyshevFilter> EigenPlan::better_filter(const ChebyshevFilter& current,
                                                        const RitzValues& ritz,
                                                        const EigenCertificate& rule, Index width,
                                                        Index steps) const {
    using namespace cost::eigen;
    std::optional<ChebyshevFilter> filter;
    if (steps >= steps_to_choose && !ritz.counts.empty())
        filter = cut_by_counts(current, ritz, rule, width, steps);
    // That one saves time and not products, which a cap may be short of.
    const bool has_products = options_.max_iterations.value_or(most_products) >= most_products / 10;
    if (!filter && steps >= steps_in_a_cluster && has_products)
        filter = cut_in_a_gap(current, ritz, rule, width);
    if (!filter || filter->degree < 3 * current.degree) return std::nullopt;
    const bool has_time =
        !options_.max_iterations || *options_.max_iterations >= least_steps_left * filter->degree;
    return has_time ? filter : std::nullopt;
}

double EigenPlan::products_in_upkeep(Index k, Index width) const {
    return upkeep_cost(cost::lanczos::capacity(k, width) / 2) / product_cost();
}

std::optional<ChebyshevFilter> EigenPlan::cut_by_counts(const ChebyshevFilter& current,
                                                        const RitzValues& ritz,
                                                        const EigenCertificate& rule, Index width,
                                                        Index steps) const {
    using namespace cost::eigen;
    const Ranking ranked(ritz, rule.ends());
    const Index k = rule.count(), size = ranked.size();
    if (size > k && rule.error(ritz) < nearly_done(options_.tol) && k > 1) return std::nullopt;

    // Beyond a Ritz value lie at least the true values that stand for those a block further out
    // (the Chebyshev-Markov-Stieltjes inequalities).
    Index last = ranked.covering(values_beyond_cut(k));
    const bool saves_restarts = ranked.covering(crowd * values_beyond_cut(k)) == last;
    if (!saves_restarts && products_in_upkeep(k, width) < double(current.degree))
        return std::nullopt;
    // Copies that rounding brings up stand for nothing, and would put the cut beside their value.
    for (Index ahead = (rule.ends() == Ends::both ? 2 : 1) * width; last < size; ++last)
        if (ranked.counts[last] >= least_count && --ahead == 0) break;
    if (last >= size) return std::nullopt;

    ChebyshevFilter filter = cut_at(ranked.sizes[last], current, ritz, rule.ends());
    const double lead = ranked.sizes[0] - filter.cut, explored = double(steps * current.degree);
    if (current.degree > 1 && !(filter.cut > current.cut)) return std::nullopt;
    if (!(lead > 0 && filter.radius() > 0)) return std::nullopt;
    // Lanczos gains from the gaps beside outliers and clusters, which the polynomial has to cover.
    const double kth = ranked.sizes[ranked.covering(double(k)) - 1];
    if (filter.degree_for(kth, most_amplification) > most_lag * explored) return std::nullopt;
    const double top = filter.cut + lead * (1 + top_margin);
    filter.degree =
        odd_degree(std::min(filter.degree_for(top, most_amplification), most_growth * explored));
    return filter;
}

// All of a cluster is amplified alike, so rounding errors do not limit the degree.
std::optional<ChebyshevFilter> EigenPlan::cut_in_a_gap(const ChebyshevFilter& current,
                                                       const RitzValues& ritz,
                                                       const EigenCertificate& rule,
                                                       Index width) const {
    using namespace cost::eigen;
    const std::vector<double> sizes = Ranking(ritz, rule.ends()).sizes;
    for (std::size_t i = rule.count() + width; i + 2 * width <= sizes.size(); ++i) {
        if (sizes[i - 1] - sizes[i] <= cluster_gap * (sizes[0] - sizes[i - 1])) continue;
        // The first values under it may be on their way into the cluster.
        ChebyshevFilter filter = cut_at(sizes[i + width], current, ritz, rule.ends());
        if (!(filter.radius() > 0)) break;
        const double degree = filter.degree_for(sizes[0], cluster_amplification);
        filter.degree = odd_degree(std::min(degree, products_in_upkeep(rule.count(), width)));
        if (degree > most_lag * double(filter.degree)) break;
        return filter;
    }
    return std::nullopt;
}

Index EigenPlan::width_for_copies(const RitzValues& ritz, const EigenCertificate& rule,
                                  Index width) const {
    constexpr double spare = 1.25;  // the counts are estimates
    const Index k = rule.count(), size = Index(ritz.counts.size());
    if (size == 0) return width;
    const std::vector<Index> order = most_wanted(ritz.values, size, rule.ends());
    const double equal = std::max(1e-8 * rule.norm(), 16 * rule.noise());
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

bool EigenPlan::keeps_mending(Index steps, double shortfall, double gain) const {
    return gain > 1 &&
           double(steps) + std::log(shortfall) / std::log(gain) <= cost::eigen::mending_steps;
}

}  // namespace rnla
