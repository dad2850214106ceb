#include "rnla/reductions/moments.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/reductions/sparse_moments.hpp"

namespace rnla {
namespace {

// In standard deviations. A sparse column with a mean past the first is over 80% full, and is
// shifted. One with a mean past the second would lose too many digits if it were not.
constexpr double heavy_mean = 2, dwarfing_mean = 32;

// A column that is no more than the rounding errors of its mean gets 1.
std::vector<double> root_mean_squares(const Transform& centred, Index rows, EntryType working) {
    // In double precision, the sums that made a constant column have errors beyond its storage's.
    const double noise = std::max(2 * eps_of(working), 2e-14);
    const Row mean = centred.mean();
    std::vector<double> divisors = centred.lengths;
    for (std::size_t j = 0; j < divisors.size(); ++j) {
        double size = divisors[j] / std::sqrt(double(rows));
        if (working != in_double(working)) size = float(size);
        divisors[j] = size > (mean.empty() ? 0 : noise * modulus(mean[j])) ? size : 1;
    }
    return divisors;
}

}  // namespace

Moments Moments::of(const Panel& panel) {
    return with_entry_type(panel.type, [&](auto zero) -> Moments {
        using T = decltype(zero);
        ColumnMoments<T> found =
            panel.is_sparse()
                ? sparse_moments(panel.compressed<T>(), !panel.is_by_rows(), frobenius_norm(panel))
                : column_moments(panel.dense<T>());
        return {panel.rows,
                row_of(Panel::of<T>(found.mean)),
                {found.mean_low.begin(), found.mean_low.end()},
                std::move(found.lengths),
                panel.is_sparse()};
    });
}

Row Moments::merge(const Moments& below) {
    if (rows == 0) return *this = below, Row();
    const double fraction = double(below.rows) / double(rows + below.rows),
                 root = std::sqrt(double(rows) * fraction);
    Row between(mean.size());
    for (std::size_t j = 0; j < mean.size(); ++j) {
        const auto step = (below.mean[j] - mean[j]) + (below.mean_low[j] - mean_low[j]),
                   move = mean_low[j] + step * fraction, moved = mean[j] + move;
        mean_low[j] = move - (moved - mean[j]), mean[j] = moved;
        between[j] = step * root;
        centred_norms[j] =
            std::hypot(std::hypot(centred_norms[j], below.centred_norms[j]), modulus(between[j]));
    }
    rows += below.rows, sparse |= below.sparse;
    return between;
}

void Moments::append(const Moments& beside) {
    mean.insert(mean.end(), beside.mean.begin(), beside.mean.end());
    mean_low.insert(mean_low.end(), beside.mean_low.begin(), beside.mean_low.end());
    centred_norms.insert(centred_norms.end(), beside.centred_norms.begin(),
                         beside.centred_norms.end());
    rows = beside.rows, sparse |= beside.sparse;
}

Moments Moments::columns(Index first, Index count) const {
    return {rows, slice(mean, first, count), slice(mean_low, first, count),
            slice(centred_norms, first, count), sparse};
}

Row Moments::exact_mean() const { return Transform{mean, mean_low}.mean(); }

Row Moments::away_from(const Row& shift) const {
    Row row(mean.size());
    for (std::size_t j = 0; j < row.size(); ++j)
        row[j] =
            ((mean[j] - (shift.empty() ? 0 : shift[j])) + mean_low[j]) * std::sqrt(double(rows));
    return row;
}

std::vector<double> Moments::lengths_about(const Row& shift) const {
    const Row row = away_from(shift);
    std::vector<double> lengths = centred_norms;
    for (std::size_t j = 0; j < row.size(); ++j)
        lengths[j] = std::hypot(lengths[j], modulus(row[j]));
    return lengths;
}

double Moments::norm(bool center) const {
    return norm_of(center ? centred_norms : lengths_about({}));
}

Standardization Standardization::columns(Index first, Index count) const {
    return {center, divisors ? std::optional(slice(*divisors, first, count)) : std::nullopt};
}

Transform centering(const Moments& moments, EntryType type) {
    Transform transform{rounded_to(type, moments.exact_mean())};
    const double root = std::sqrt(double(moments.rows));
    for (std::size_t j = 0; j < moments.mean.size(); ++j) {
        auto& shift = transform.shift[j];
        if (moments.sparse && modulus(shift) / heavy_mean <= moments.centred_norms[j] / root)
            shift = 0;
        transform.deferred.push_back((moments.mean[j] - shift) + moments.mean_low[j]);
    }
    transform.lengths = moments.centred_norms;
    return transform;
}

Transform transform_for(const Moments& moments, const Standardization& asked, EntryType working) {
    Transform transform = asked.center ? centering(moments, working) : Transform();
    if (!asked.center || !moments.sparse) {
        transform.deferred = Row();
        transform.lengths = moments.lengths_about(transform.shift);
    }
    if (norm_of(transform.lengths) > largest_of(working)) throw InputTooLarge();
    if (asked.divisors)
        divide_by(asked.divisors->empty() ? root_mean_squares(transform, moments.rows, working)
                                          : *asked.divisors,
                  working, transform);
    return transform;
}

void divide_by(std::vector<double> divisors, EntryType working, Transform& transform) {
    for (std::size_t j = 0; j < divisors.size(); ++j) {
        // No rounding error is left of a column that is known to be zero.
        const bool zero = !transform.lengths.empty() && transform.lengths[j] == 0;
        transform.weights.push_back(zero ? 0 : 1 / divisors[j]);
        if (!(transform.weights[j] <= largest_of(working))) throw DivisorTooSmall();
    }
    transform.divisors = std::move(divisors);
}

void defer_slight_means(Index rows, Transform& transform) {
    if (transform.deferred.empty() || is_zero(transform.shift)) return;
    const Row mean = transform.mean();
    std::vector<double> means, deviations;
    for (std::size_t j = 0; j < mean.size(); ++j) {
        const double weight = transform.weights.empty() ? 1 : 1 / transform.divisors[j];
        means.push_back(modulus(mean[j]) * weight);
        deviations.push_back(transform.lengths[j] * weight / std::sqrt(double(rows)));
    }
    // A constant column does no harm unless it also dwarfs some column that varies.
    const double least = least_positive(deviations);
    for (std::size_t j = 0; j < mean.size(); ++j)
        if (!(means[j] / dwarfing_mean <= std::max(deviations[j], least))) return;
    if (norm_of(means) / heavy_mean > norm_of(deviations)) return;
    transform.shift.assign(mean.size(), 0), transform.deferred = mean;
}

}  // namespace rnla
