#include "rnla/reductions/sums.hpp"

#include "rnla/factor/graded.hpp"

namespace rnla {

RowPanelSums::RowPanelSums(bool centred, std::optional<EntryType> gram_type, Fill fills)
    : center(centred), fill(std::move(fills)) {
    if (gram_type) gram.emplace(Side::rows, *gram_type);
}

void RowPanelSums::merge_moments(const Moments& more) {
    const Row between = moments.merge(more);
    if (!gram) return;
    gram->expect(moments.norm(center));
    if (center) gram->add_row(between);
}

void RowPanelSums::add(const Panel& panel, Index, const Weights& row_weights) {
    const Moments own = Moments::of(panel, row_weights, fill);
    merge_moments(own);
    if (!gram) return;
    Transform transform = center ? centering(own, panel.type) : Transform();
    transform.fill = fill.value_or(Row()), transform.row_weights = row_weights;
    gram->add(panel, transform);
}

void RowPanelSums::merge(const RowPanelSums& other) {
    merge_moments(other.moments);
    if (gram) gram->merge(*other.gram);
}

void RowPanelSums::close() {
    if (gram) gram->close();
}

Norms Norms::of(const Transform& transform, Index rows) {
    const Row mean = transform.mean();
    double squares = 0;  // which may overflow
    for (std::size_t j = 0; j < mean.size(); ++j)
        squares += abs2(mean[j] * (transform.weights.empty() ? 1 : transform.weights[j]));
    return {norm_of(transform.lengths, transform.weights),
            norm_of(transform.cancelled_lengths(rows)), std::sqrt(squares)};
}

void Norms::merge(const Norms& beside) {
    whole = std::hypot(whole, beside.whole), cancelled = std::hypot(cancelled, beside.cancelled);
    means = std::hypot(means, beside.means);
}

Transform ColumnPanelSums::transform_of(const Moments& own, Index first) const {
    return transform_for(own, asked.columns(first, Index(own.mean.size())), working);
}

void ColumnPanelSums::merge_moments(const Moments& more, const std::vector<double>& lengths,
                                    const Norms& more_norms) {
    moments.append(keeps_moments ? more : more.columns(0, 0));
    norms.merge(more_norms);
    if (gram) gram->expect(norms.whole);
    if (keeps_moments) return;
    longest.insert(longest.end(), lengths.begin(), lengths.end());
    std::sort(longest.rbegin(), longest.rend());
    longest.resize(std::min<std::size_t>(longest.size(), columns_in_play(more.rows)));
}

void ColumnPanelSums::add(const Panel& panel, Index first, const Weights& row_weights,
                          const Moments& own) {
    Transform transform = transform_of(own, first);
    transform.row_weights = row_weights;
    std::vector<double> lengths = transform.lengths;
    for (std::size_t j = 0; j < transform.weights.size(); ++j) lengths[j] *= transform.weights[j];
    merge_moments(own, lengths, Norms::of(transform, own.rows));
    if (gram) gram->add(panel, transform);
}

void ColumnPanelSums::merge(const ColumnPanelSums& other) {
    merge_moments(other.moments, other.longest, other.norms);
    if (gram) gram->merge(*other.gram);
}

void ColumnPanelSums::close() {
    if (gram) gram->close();
}

}  // namespace rnla
