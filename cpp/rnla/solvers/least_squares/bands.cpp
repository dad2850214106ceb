#include "rnla/solvers/least_squares/bands.hpp"

#include <numeric>

#include "rnla/core/errors.hpp"
#include "rnla/reductions/stored_rows.hpp"

namespace rnla {

std::vector<double> Bands::levels(std::vector<double> lengths) const {
    auto first = lengths.begin();
    for (const Index height : heights)
        first = std::fill_n(first, height, double(*std::max_element(first, first + height)));
    return lengths;
}

RFactor& BandedRFactors::band(double key) {
    const Index i =
        std::lower_bound(keys_.begin(), keys_.end(), key, std::greater<>()) - keys_.begin();
    if (i == Index(keys_.size()) || keys_[i] != key) {
        keys_.insert(keys_.begin() + i, key);
        factors_.emplace(factors_.begin() + i, b_.type);
    }
    return factors_[i];
}

template <class D> void BandedRFactors::add_dense(ConstView<D> rows, Index cols) {
    constexpr double bits_in_a_band = 6;
    const std::vector<double> lengths = row_lengths(Panel::of(rows.col_range(0, cols)));
    std::map<double, std::vector<Index>> members;
    for (Index i = 0; i < rows.rows; ++i)
        members[std::floor(std::log2(lengths[i]) / bits_in_a_band)].push_back(i);
    for (const auto& [key, own] : members)
        band(key).add_rows(transposed(Panel::owning(select_columns(rows.transposed(), own))));
}

void BandedRFactors::add(const Panel& panel, Index first, const Weights& row_weights) {
    const Index n = panel.cols, width = n + b_.cols,
                height = ceil_div(panel.rows, ceil_div(panel.rows, RFactor::band_height(width)));
    if (first < 0 || first + panel.rows > b_.rows)
        throw std::invalid_argument("a block has rows that b has not");
    with_entry_type(b_.type, [&](auto zero) {
        using D = Double<decltype(zero)>;
        const Matrix<D> buffer(height, width, Order::by_rows);
        for (Index i = 0; i < panel.rows; i += height) {
            const View<D> rows = buffer.row_range(0, std::min(height, panel.rows - i));
            panel.write(i, 0, rows.col_range(0, n));
            scale_rows(rows.col_range(0, n), row_weights, i);
            b_.write(first + i, 0, rows.col_range(n, b_.cols));
            add_dense<D>(rows, n);
        }
    });
}

void BandedRFactors::merge(const BandedRFactors& other) {
    for (std::size_t i = 0; i < other.keys_.size(); ++i)
        band(other.keys_[i]).merge(other.factors_[i]);
}

void BandedRFactors::close() {
    for (RFactor& factor : factors_) factor.close();
    b_ = {{b_.type}};
}

Bands BandedRFactors::stacked(Index cols) const {
    std::vector<Index> heights;
    for (const RFactor& own : factors_) heights.push_back(own.factor().rows);
    return with_entry_type(factors_[0].factor().type, [&](auto zero) -> Bands {
        using D = Double<decltype(zero)>;
        const Index m = std::accumulate(heights.begin(), heights.end(), Index(0));
        Matrix<D> rows(m, cols), sides(m, factors_[0].factor().cols - cols);
        for (Index i = 0, first = 0; first < m; first += heights[i++]) {
            factors_[i].factor().write(0, 0, rows.row_range(first, heights[i]));
            factors_[i].factor().write(0, cols, sides.row_range(first, heights[i]));
        }
        if (!all_finite<D>(rows) || !all_finite<D>(sides)) throw InputTooLarge();
        return {Panel::owning(std::move(rows)), Panel::owning(std::move(sides)), heights};
    });
}

}  // namespace rnla
