#include "rnla/solvers/truncated/forecast.hpp"

namespace rnla {
namespace {

double product_cost(const Profile& op, Index block, Index width) {
    using namespace cost::lanczos;
    return op.cost.column_flops *
           std::max(double(width), width_weight * double(width) + block_weight * double(block));
}

double eigenpairs_cost(const Profile& op, double order, double count) {
    return cost::direct::eigen(order, count, op.cost.term_flops,
                               op.rounding.eps > eps<double> ? 2 : 1);
}

}  // namespace

LanczosForecast::LanczosForecast(const Profile& op, Index k, double tol, Sides sides, Index block,
                                 Index width, std::optional<Index> most_steps)
    : op_(op), k_(k), tol_(tol), sides_(sides), block_(block), width_(width),
      most_columns_(most_steps ? double(*most_steps) * double(width) : HUGE_VAL) {}

double LanczosForecast::aim(double last_over_first) const {
    return tol_ + 4 * op_.rounding.eps / last_over_first;
}

double LanczosForecast::columns_for(const Outlook& outlook) const {
    using namespace cost::forecast;
    const double last = outlook.value(double(k_));
    const bool crowded =
        k_ > width_ && outlook.value(double(k_ - width_)) < last * (1 + crowded_tols * tol_);
    const double columns =
        (crowded ? widening_loss : 1) * double(width_) * outlook.steps(k_, width_, aim(last));
    const double limit = double(cost::lanczos::capacity(k_, width_));
    return columns > limit ? limit + cost::forecast::restart_loss * (columns - limit) : columns;
}

double LanczosForecast::cost_of(double columns) const {
    using namespace cost::lanczos;
    columns = std::min(columns, most_columns_);
    const double width = double(width_), limit = double(capacity(k_, width_)),
                 size = std::min(columns, limit), after_restart = double(kept(k_, Index(limit))),
                 later = columns - size;
    const double length = double(op_.cols + (sides_ == Sides::two ? op_.rows : 0));
    // Each column meets the basis, which grows from nothing and then from what a restart keeps.
    const double meetings = size * size / 2 + later * (limit + after_restart) / 2 +
                            columns * double(orthogonalization_blocks) * width;
    const double restarts = later / (limit - after_restart), looks = usual_looks + 2 * restarts;
    return 2 * product_cost(op_, block_, width_) * columns / width +
           step_overhead * columns / width +
           op_.cost.term_flops * length *
               (orthogonalization_products * meetings + size * double(k_) +
                restarts * limit * after_restart) +
           looks * (sides_ == Sides::two ? 2 : 1) * eigenpairs_cost(op_, size, size / 2);
}

double LanczosForecast::remaining(const Outlook& outlook, const RitzValues& ritz,
                                  Index columns) const {
    const double done = double(columns);
    double total = ritz.counts.empty() ? 0 : columns_for(outlook);
    // Past the forecast, the pace of the last residual is the better guide.
    if (Index(ritz.values.size()) > k_ && total <= done) {
        const double last = ritz.values[k_ - 1];
        const double reached = std::min(
            0.5, *std::max_element(ritz.residuals.begin() + k_ - 1 - std::min(k_ - 1, width_),
                                   ritz.residuals.begin() + k_) /
                     last);
        if (reached > 0)
            total = done * (1 + cost::forecast::quickening *
                                    (std::log(aim(last / ritz.values[0])) / std::log(reached) - 1));
    }
    return cost_of(std::max(done + double(width_), total)) - cost_of(done);
}

double wide_product_cost(const Profile& op, Index k) { return product_cost(op, op.cost.block, k); }

double left_vectors_cost(const Profile& op, Index k, bool rough) {
    const double of_block =
        op.cost.term_flops * double(op.rows) * double(k) * (double(k) + cost::move);
    return rough ? 2 * wide_product_cost(op, k) + 3 * of_block + jacobi_cost(op, k)
                 : wide_product_cost(op, k) + 2 * of_block;
}

double eigen_cost(const Profile& op, Index k) {
    return eigenpairs_cost(op, double(op.cols), double(k));
}

double widened_eigen_cost(const Profile& op, Index k) {
    return 2 * cost::direct::eigen(double(op.cols), double(k), op.cost.term_flops);
}

double jacobi_cost(const Profile& op, Index order) {
    return op.cost.term_flops / 2 * cost::direct::jacobi(double(order));
}

}  // namespace rnla
