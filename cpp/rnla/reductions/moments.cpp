#include "rnla/reductions/moments.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/matrix/entries.hpp"
#include "rnla/reductions/sparse_moments.hpp"

namespace rnla {
namespace {

// In standard deviations. A sparse column with a mean past the first is over 80% full, and is
// shifted. One with a mean past the second would lose too many digits if it were not.
constexpr double heavy_mean = 2, dwarfing_mean = 32;

// A column that is no more than the rounding errors of its mean gets 1.
std::vector<double> root_mean_squares(const Transform& centred, double weight, EntryType working) {
    // In double precision, the sums that made a constant column have errors beyond its storage's.
    const double noise = std::max(2 * eps_of(working), 2e-14);
    const Row mean = centred.mean();
    std::vector<double> divisors = centred.lengths;
    for (std::size_t j = 0; j < divisors.size(); ++j) {
        double size = divisors[j] / std::sqrt(weight);
        if (!is_double(working)) size = float(size);
        divisors[j] = size > (mean.empty() ? 0 : noise * modulus(mean[j])) ? size : 1;
    }
    return divisors;
}

// The rounding errors of the means are no more than those of the entries, but for a row so heavy
// that it is nearly the mean itself.
bool needs_exact_means(const Moments& moments, const Row& shift, EntryType working) {
    if (moments.sparse || !moments.weighted) return moments.sparse;
    const Row errors = moments.away_from(shift);
    for (std::size_t j = 0; j < errors.size(); ++j)
        if (modulus(errors[j]) > dwarfing_mean * eps_of(working) * moments.centred_norms[j])
            return true;
    return false;
}

}  // namespace

Moments Moments::of(const Panel& panel, const Weights& row_weights, const Fill& fill) {
    const double unit =
        std::ldexp(1.0, row_weights.empty() ? 0 : exponent_of(largest(row_weights)));
    Counting counting{row_weights, fill && fill->empty()};
    for (double& own : counting.weights) own = square(own / unit);
    Moments moments{panel.rows};
    moments.sparse = panel.is_sparse(), moments.weighted = !row_weights.empty();
    if (moments.weighted) moments.weight = square(norm_of(row_weights));
    // A fill may have more digits than the entries.
    with_entry_type(fill && !fill->empty() ? in_double(panel.type) : panel.type, [&](auto zero) {
        using T = decltype(zero);
        const Reading<T> a(panel, {}, fill.value_or(Row()));
        const ColumnMoments<T> found =
            panel.is_sparse() ? sparse_moments(a.sparse(), !panel.is_by_rows(),
                                               frobenius_norm(panel, fill.has_value()), counting)
                              : column_moments(a.dense(), counting);
        moments.mean = row_of(Panel::of<T>(found.mean));
        moments.mean_low.assign(found.mean_low.begin(), found.mean_low.end());
        moments.centred_norms = found.lengths;
        if (counting.skips_gaps) moments.known = found.known;
    });
    for (double& length : moments.centred_norms) length *= unit;
    for (double& own : moments.known) own *= square(unit);
    // Weighted sums would not show a gap in a row of little weight, which still has to be filled.
    const auto is_whole = [&](double own) { return own == moments.weight; };
    if (row_weights.empty() && std::all_of(moments.known.begin(), moments.known.end(), is_whole))
        moments.known.clear();
    return moments;
}

std::vector<double> Moments::known_or_all() const {
    return known.empty() ? std::vector<double>(mean.size(), weight) : known;
}

Row Moments::merge(const Moments& below) {
    if (rows == 0) return *this = below, Row();
    if (known.empty() && !below.known.empty()) known = known_or_all();
    Row between(mean.size());
    for (std::size_t j = 0; j < mean.size(); ++j) {
        const double ours = known.empty() ? weight : known[j],
                     theirs = below.known.empty() ? below.weight : below.known[j];
        if (!known.empty()) known[j] += theirs;
        if (theirs == 0) continue;
        auto step = (below.mean[j] - mean[j]) + (below.mean_low[j] - mean_low[j]);
        between[j] = step * std::sqrt(ours * (theirs / (ours + theirs)));
        // The mean moves from the heavier side, which may outweigh the other by any factor.
        if (theirs > ours) mean[j] = below.mean[j], mean_low[j] = below.mean_low[j], step = -step;
        const auto move = mean_low[j] + step * (std::min(ours, theirs) / (ours + theirs)),
                   moved = mean[j] + move;
        mean_low[j] = move - (moved - mean[j]), mean[j] = moved;
        centred_norms[j] =
            std::hypot(std::hypot(centred_norms[j], below.centred_norms[j]), modulus(between[j]));
    }
    rows += below.rows, weight += below.weight, sparse |= below.sparse, weighted |= below.weighted;
    return between;
}

void Moments::append(const Moments& beside) {
    if (!known.empty() || !beside.known.empty()) {
        if (known.empty()) known = known_or_all();
        for (const double own : beside.known_or_all()) known.push_back(own);
    }
    mean.insert(mean.end(), beside.mean.begin(), beside.mean.end());
    mean_low.insert(mean_low.end(), beside.mean_low.begin(), beside.mean_low.end());
    centred_norms.insert(centred_norms.end(), beside.centred_norms.begin(),
                         beside.centred_norms.end());
    rows = beside.rows, weight = beside.weight, sparse |= beside.sparse, weighted = beside.weighted;
}

Moments Moments::columns(Index first, Index count) const {
    return {rows,
            slice(mean, first, count),
            slice(mean_low, first, count),
            slice(centred_norms, first, count),
            sparse,
            weight,
            slice(known, first, count),
            weighted};
}

Row Moments::exact_mean() const { return Transform{mean, mean_low}.mean(); }

Row Moments::away_from(const Row& shift) const {
    Row row(mean.size());
    for (std::size_t j = 0; j < row.size(); ++j)
        row[j] = ((mean[j] - (shift.empty() ? 0 : shift[j])) + mean_low[j]) * std::sqrt(weight);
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
    return {center, divisors ? std::optional(slice(*divisors, first, count)) : std::nullopt, fill,
            slice(column_weights, first, count), row_weights};
}

Transform centering(const Moments& moments, EntryType type) {
    Transform transform{rounded_to(type, moments.exact_mean())};
    const double root = std::sqrt(moments.weight);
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
    if (!asked.center || !needs_exact_means(moments, transform.shift, working)) {
        transform.deferred = Row();
        transform.lengths = moments.lengths_about(transform.shift);
    }
    if (norm_of(transform.lengths) > largest_of(working)) throw InputTooLarge();
    if (asked.fill && !asked.fill->empty()) transform.fill = *asked.fill;
    else if (!moments.known.empty()) transform.fill = rounded_to(working, moments.exact_mean());
    transform.known = moments.known, transform.row_weights = asked.row_weights;
    if (asked.divisors)
        transform.divisors = asked.divisors->empty()
                                 ? root_mean_squares(transform, moments.weight, working)
                                 : *asked.divisors;
    weigh_columns(asked, working, transform);
    return transform;
}

void weigh_columns(const Standardization& asked, EntryType working, Transform& transform) {
    transform.weigh_columns(asked.column_weights);
    for (const double weight : transform.weights)
        if (!(weight <= largest_of(working))) throw DivisorTooSmall();
}

void defer_slight_means(Index rows, Transform& transform) {
    if (transform.deferred.empty() || is_zero(transform.shift)) return;
    const Row mean = transform.mean();
    std::vector<double> means, deviations;
    for (std::size_t j = 0; j < mean.size(); ++j) {
        const double weight = transform.weights.empty() ? 1 : transform.weights[j];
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
