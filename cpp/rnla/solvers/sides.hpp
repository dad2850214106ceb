// The choice that the plans share: whether Lanczos keeps its long vectors.
#pragma once

#include "rnla/operators/profile.hpp"

namespace rnla {

// Whether keeping U would cost more than the product that rebuilds its leading columns at the end.
inline bool one_side_is_cheaper(const Profile& op, Index expected_columns) {
    using namespace cost::lanczos;
    const double upkeep =
        op.cost.term_flops * double(op.rows) * double(expected_columns + upkeep_columns);
    return op.cost.passes_dominate || upkeep > upkeep_share * op.cost.column_flops;
}

}  // namespace rnla
