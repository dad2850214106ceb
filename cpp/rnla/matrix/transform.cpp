#include "rnla/matrix/transform.hpp"

namespace rnla {

bool is_zero(const Row& row) {
    return std::all_of(row.begin(), row.end(), [](auto entry) { return entry == 0.0; });
}

Row row_of(const Panel& panel) {
    Row row(panel.cols);
    panel.write(0, 0, column_view(row.data(), panel.cols).transposed());
    return row;
}

Row rounded_to(EntryType type, const Row& row) {
    if (is_double(type) || row.empty()) return row;
    return row_of(Panel::owning(row_as<std::complex<float>>(row)));
}

Row Transform::mean() const {
    Row sum = shift;
    for (std::size_t j = 0; j < deferred.size(); ++j) sum[j] += deferred[j];
    return sum;
}

Transform Transform::columns(Index first, Index count) const {
    Transform part = {slice(shift, first, count), slice(deferred, first, count),
                      slice(weights, first, count), exponent};
    part.fill = slice(fill, first, count), part.known = slice(known, first, count);
    part.divisors = slice(divisors, first, count), part.lengths = slice(lengths, first, count);
    part.row_weights = row_weights, part.own_weights = slice(own_weights, first, count);
    return part;
}

Row Transform::known_mean() const {
    Row row = mean();
    for (std::size_t j = 0; j < known.size() && j < row.size(); ++j)
        if (known[j] == 0) row[j] = NAN;
    return row;
}

void Transform::weigh_columns(const Weights& factors) {
    weights = own_weights = factors;
    if (divisors.empty()) return;
    weights.resize(divisors.size(), 1);
    // No rounding error is left of a column that is known to be zero.
    for (std::size_t j = 0; j < divisors.size(); ++j)
        weights[j] = !lengths.empty() && lengths[j] == 0 ? 0 : weights[j] / divisors[j];
}

void Transform::unweigh_rows() {
    row_weights = {};
    for (std::size_t j = 0; j < divisors.size(); ++j)
        weights[j] = (own_weights.empty() ? 1 : own_weights[j]) / divisors[j];
}

std::vector<double> Transform::cancelled_lengths(Index rows) const {
    const double root = rows > 1 ? std::sqrt(double(rows)) : 0;  // one row is centred exactly
    std::vector<double> cancelled(deferred.size());
    for (std::size_t j = 0; j < deferred.size(); ++j)
        cancelled[j] = modulus(deferred[j]) * (weights.empty() ? 1 : weights[j]) * root;
    return cancelled;
}

bool Transform::is_moderate(EntryType type) const {
    const double limit = std::pow(largest_of(type), 3.0 / 8);
    const auto are_moderate = [=](const std::vector<double>& sizes) {
        return std::all_of(sizes.begin(), sizes.end(), [=](double size) {
            return size == 0 || (size < limit && size * limit > 1);
        });
    };
    return weights.empty() || (are_moderate(weights) && are_moderate(lengths));
}

bool Transform::has_moderate_rows(EntryType type) const {
    const double limit = std::pow(largest_of(type), 3.0 / 16);
    return row_weights.empty() ||
           (least_positive(row_weights) * limit > 1 && largest(row_weights) < limit);
}

bool Transform::fits_single_precision() const {
    if (lengths.empty()) return true;
    const double norm = norm_of(lengths);
    return std::all_of(shift.begin(), shift.end(),
                       [=](auto entry) { return modulus(entry) / 1e100 < norm; }) &&
           (weights.empty() ||
            (is_moderate(EntryType::float64) && least_positive(lengths) >= 0x1p-40 * norm));
}

}  // namespace rnla
