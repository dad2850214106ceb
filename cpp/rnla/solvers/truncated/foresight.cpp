#include "rnla/solvers/truncated/foresight.hpp"

#include "rnla/solvers/truncated/plan.hpp"

namespace rnla {

Foresight foresight_of(const TruncatedOptions& options, std::optional<double> share) {
    const auto glimpse_size = [k = options.rank](const Profile& op) -> Index {
        using namespace cost::glimpse;
        const double n = double(op.short_side());
        const double budget =
            cost::glimpse::share * std::min(op.cost.gram_flops + cost::direct::eigen(n, 0),
                                            4 * op.cost.column_flops * double(k + op.cost.block));
        for (Index size = most_size; size >= least_size; size /= 2)
            if (const double s = double(size);
                size <= op.short_side() &&
                s * n * (s + 20 * cost::move) + cost::direct::eigen(s, 0) <= budget)
                return size;
        return 0;
    };
    return {glimpse_size, [options, share](const Profile& op) {
                if (!share && op.rows * op.cols <= cost::dense::tiny_entries)
                    return false;  // a pass is nothing
                TruncatedOptions wanted = options;
                if (share) wanted.rank = Outlook(op).rank_for(*share);
                TruncatedPlan plan(op, wanted);
                return share ? plan.seeks_rank_in_gram()
                             : plan.next_attempt().method == Method::gram_route;
            }};
}

}  // namespace rnla
