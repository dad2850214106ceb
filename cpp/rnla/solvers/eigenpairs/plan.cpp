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

std::optional<ChebyshevFilter> EigenPlan::better_filter(const ChebyshevFilter& current,
                                                        const RitzValues& ritz,
                                                        const EigenCertificate& rule, Index width,
                                                        Index steps) const {
    using namespace cost::eigen;
    const Index k = rule.count(), size = Index(ritz.values.size());
    if (steps < steps_to_choose || ritz.counts.empty()) return std::nullopt;
    if (size > k && rule.error(ritz) < nearly_done(options_.tol) && k > 1) return std::nullopt;

    // Beyond a Ritz value lie at least the true values that stand for those a block further out
    // (the Chebyshev-Markov-Stieltjes inequalities).
    const bool both = rule.ends() == Ends::both;
    const std::vector<Index> order = most_wanted(ritz.values, size, rule.ends());
    Index last = 0;
    double beyond = 0;
    while (last < size && beyond < values_beyond_cut(k)) beyond += ritz.counts[order[last++]];
    // Copies that rounding brings up stand for nothing, and would put the cut beside their value.
    for (Index ahead = (both ? 2 : 1) * width; last < size; ++last)
        if (ritz.counts[order[last]] >= least_count && --ahead == 0) break;
    if (last >= size) return std::nullopt;

    ChebyshevFilter filter = current;
    filter.cut = both ? std::abs(ritz.values[order[last]]) : ritz.values[last];
    const double first = ritz.values[order[0]],
                 lead = (both ? std::abs(first) : first) - filter.cut;
    if (current.degree > 1 && !(filter.cut > current.cut)) return std::nullopt;
    if (both) filter.low = -filter.cut;
    else if (current.degree == 1)
        filter.low = ritz.values.back() - ritz.residuals.back() -
                     far_margin * (filter.cut - ritz.values.back());
    if (!(lead > 0 && filter.radius() > 0)) return std::nullopt;
    const double top = filter.cut + lead * (1 + top_margin);
    const double degree = std::min(filter.degree_for(top, most_amplification),
                                   most_growth * double(steps * current.degree));
    filter.degree = (Index(degree) - 1) / 2 * 2 + 1;

    const bool saves_upkeep = upkeep_cost(cost::lanczos::capacity(k, width) / 2) >=
                              double(current.degree) * product_cost(),
               saves_restarts = beyond >= crowd * values_beyond_cut(k);
    const bool has_time =
        !options_.max_iterations || *options_.max_iterations >= least_steps_left * filter.degree;
    if (filter.degree < 3 * current.degree || !has_time || !(saves_upkeep || saves_restarts))
        return std::nullopt;
    return filter;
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
