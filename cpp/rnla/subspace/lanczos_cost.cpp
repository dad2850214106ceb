#include "rnla/subspace/lanczos_cost.hpp"

#include "rnla/factor/hermitian_eigen.hpp"

namespace rnla {
namespace {

constexpr double step_overhead = 4e6, usual_checks = 4;
// Reorthogonalising a block takes this many products with the basis and with this many blocks.
constexpr double basis_products = 3, extra_blocks = 4;

double vector_length(const Profile& op, Form form) {
    return double(op.cols + (form == Form::golub_kahan ? op.rows : 0));
}

}  // namespace

Index block_width(const Costs& costs, Index k, Index sketch, Index steps_left) {
    // Narrow blocks need the fewest products; wider ones run faster, and lose less as k grows.
    Index width = costs.block * (k >= costs.blocks_to_widen * costs.block ? 2 : 1);
    if (costs.pass > 0) {
        const double worth =
            std::clamp(costs.pass / costs.column, double(sketch) / 2, double(sketch));
        width = std::max(costs.block, round_up(Index(worth), 8));
    }
    // A short budget must still end with more than k columns.
    return std::max(width, std::min(sketch, ceil_div(2 * sketch, std::max<Index>(steps_left, 1))));
}

Index basis_capacity(const Costs& costs, Form form, Index k, Index width) {
    // Blocks are then wide, and memory is short.
    if (costs.pass > 0) return k + (form == Form::golub_kahan ? 4 : 10) * width;
    return 3 * k + std::max<Index>(4 * width, std::min<Index>(16 * width, 128));
}

double eigensolver_cost(const Profile& op, double order, double count) {
    return hermitian_eigen_cost(order, count, op.cost.term, op.rounding.eps > eps<double> ? 2 : 1);
}

double LanczosCost::products() const {
    return (form == Form::hermitian ? 1 : 2) * costs.product(double(width)) +
           (form == Form::golub_kahan ? 2 : 1) * costs.pass;
}

double LanczosCost::reorthogonalization(double size) const {
    const double w = double(width);
    return basis_products * costs.term * vector_length(op, form) * w * (size + extra_blocks * w);
}

double LanczosCost::check(double size) const { return eigensolver_cost(op, size, size / 2); }

double LanczosCost::run(Index k, double columns) const {
    const Index capacity = basis_capacity(costs, form, k, width);
    const double w = double(width), limit = double(capacity),
                 kept = double(kept_at_restart(k, capacity)), size = std::min(columns, limit),
                 later = columns - size, restarts = later / (limit - kept);
    // The basis grows from nothing, and then from what each restart keeps.
    return (products() + step_overhead) * columns / w + reorthogonalization(size / 2) * size / w +
           reorthogonalization((limit + kept) / 2) * later / w +
           costs.term * vector_length(op, form) * (size * double(k) + restarts * limit * kept) +
           (usual_checks + 2 * restarts) * (form == Form::golub_kahan ? 2 : 1) * check(size);
}

}  // namespace rnla
