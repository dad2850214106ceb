// Which methods svd_truncated tries, and with what blocks, from an operator's profile alone.
//
// The cheapest method that might do goes first:
//   1. Right vectors from the Gram matrix, whole or by one-sided block Lanczos, where that saves
//      work on the long side.
//   2. If that fails its certificate, or does not pay: a full SVD where k is near the short side's
//      length, and otherwise two-sided block Lanczos.
#pragma once

#include "rnla/solvers/truncated.hpp"
#include "rnla/solvers/truncated/certificate.hpp"
#include "rnla/subspace/restarted_lanczos.hpp"

namespace rnla {

enum class Method { gram_route, whole_svd, lanczos };

struct Attempt {
    Method method;
    Sides sides;
    Orientation orientation;
    bool last;  // nothing follows it
};

struct LanczosPlan {
    Index width;
    // A lone iteration would leave random right vectors as random as it found them. The first block
    // is then this product with random vectors.
    std::optional<Action> first_product;
    RestartPolicy restarts;
};

// The caller's cap, or one that only a stalled run reaches.
Index iteration_cap(const Profile& op, const TruncatedOptions& options);

std::vector<Attempt> plan_attempts(const Profile& op, Index k);

LanczosPlan plan_lanczos(const Profile& op, const TruncatedOptions& options, Sides sides,
                         const Iterations& iterations);

}  // namespace rnla
