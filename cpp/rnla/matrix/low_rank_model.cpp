#include "rnla/matrix/low_rank_model.hpp"

#include <numeric>

namespace rnla {

LowRankModel LowRankModel::zero(const KnownEntries& a) {
    return {{{a.rows(), 0}, {a.cols(), 0}, {}},
            std::vector<double>(a.has_offsets() ? a.cols() : 0)};
}

LowRankModel LowRankModel::copy() const {
    return {{copy_of<double>(z.u, Order::by_rows), copy_of<double>(z.v, Order::by_rows), z.s},
            offsets};
}

BalancedFactors LowRankModel::factors(const KnownEntries& a) const {
    const Index r = rank();
    std::vector<double> roots(r);
    std::transform(z.s.begin(), z.s.end(), roots.begin(), [](double s) { return std::sqrt(s); });
    const auto padded = [&](ConstView<double> vectors, const auto& last) {
        Matrix<double> factor = padded_factor(vectors.rows, r + a.has_offsets());
        const double work = cost::move * double(factor.size());
        parallel_ranges(factor.rows, 1024, work, [&](Index first, Index count) {
            for (Index i = first; i < first + count; ++i) {
                for (Index j = 0; j < r; ++j) factor(i, j) = vectors(i, j) * roots[j];
                if (a.has_offsets()) factor(i, r) = last(i);
            }
        });
        return factor;
    };
    return {padded(z.u, [&](Index i) { return a.weight(i); }),
            padded(z.v, [&](Index j) { return offsets[j]; })};
}

double LowRankModel::squared_residuals(const KnownEntries& a, double* residuals) const {
    const auto [left, right] = factors(a);
    const std::vector<double> each =
        line_residuals(a.by_rows(), Among::fitted, right, left, residuals);
    return std::accumulate(each.begin(), each.end(), 0.0);
}

std::vector<double> LowRankModel::held_out_squares(const KnownEntries& a) const {
    const auto [left, right] = factors(a);
    return line_residuals(a.by_columns(), Among::held_out, left, right);
}

}  // namespace rnla
