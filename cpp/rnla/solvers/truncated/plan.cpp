#include "rnla/solvers/truncated/plan.hpp"

#include "rnla/solvers/sides.hpp"

namespace rnla {
namespace {

bool gram_route_is_cheapest(const Profile& tall, Index rank) {
    using namespace cost::direct;
    const double m = double(tall.rows), n = double(tall.cols), k = double(rank);
    if (!tall.can.form_gram || k > gram_most_share * n || m * n < gram_least_entries) return false;
    const double columns = std::min(n, cost::lanczos::expected_columns(k));
    return gram_route(m, n, k) < cost::lanczos::whole(m, n, columns);
}

bool whole_svd_beats_lanczos(const Profile& op, Index k) {
    using namespace cost::direct;
    return op.short_side() <=
           (op.can.read_entries ? svd_side_from_entries(k) : svd_side_from_products(k));
}

Index block_width(const Costs& costs, const TruncatedOptions& options, Index iterations_left) {
    const Index sketch = options.rank + options.oversample;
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

}  // namespace

Index iteration_cap(const Profile& op, const TruncatedOptions& options) {
    return options.max_iterations.value_or(1000 + 4 * op.short_side());
}

std::vector<Attempt> plan_attempts(const Profile& op, Index k) {
    const Orientation tall = tall_orientation(op);
    const bool few_passes = op.cost.passes_dominate, whole = whole_svd_beats_lanczos(op, k);
    // A single pass gives only Aᴴ·A·X, so the operator is then not turned.
    const Orientation one_sided = few_passes ? Orientation::as_given : tall;
    // Every other method keeps long vectors.
    if (!op.can.share_long_vectors) return {{Method::lanczos, Sides::one, one_sided, true}};

    std::vector<Attempt> attempts;
    const auto add = [&](Method method, Sides sides, Orientation orientation) {
        attempts.push_back({method, sides, orientation, false});
    };
    if (gram_route_is_cheapest(oriented(op, tall), k)) add(Method::gram_route, Sides::one, tall);
    else if (!whole && one_side_is_cheaper(oriented(op, tall), 2 * k))
        add(Method::lanczos, Sides::one, one_sided);
    add(whole ? Method::whole_svd : Method::lanczos, Sides::two, tall);
    attempts.back().last = true;
    return attempts;
}

LanczosPlan plan_lanczos(const Profile& op, const TruncatedOptions& options, Sides sides,
                         const Iterations& iterations) {
    LanczosPlan plan{block_width(op.cost, options, iterations.left()), std::nullopt,
                     restart_policy(op.cost, options.rank, sides)};
    if (options.max_iterations == 1)
        plan.first_product = op.cost.passes_dominate ? Action::gram : Action::adjoint;
    return plan;
}

}  // namespace rnla
