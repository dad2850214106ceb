#include "rnla/reductions/r_factor.hpp"

#include "rnla/factor/svd.hpp"
#include "rnla/factor/tall_qr.hpp"

namespace rnla {

Index RFactor::waiting_rows() const {
    Index rows = 0;
    for (const Panel& part : waiting_) rows += part.rows;
    return rows;
}

void RFactor::add(const Panel& panel, Index, const Weights& row_weights) {
    Entries entries{panel, transform_};
    entries.transform.row_weights = row_weights;
    const Index height = ceil_div(panel.rows, ceil_div(panel.rows, band_height(panel.cols)));
    for (Index first = 0; first < panel.rows; first += height)
        with_entry_type(type_, [&](auto zero) {
            using D = decltype(zero);
            Matrix<D> band(std::min(height, panel.rows - first), panel.cols, Order::by_rows);
            entries.write<D>(first, 0, band);
            add_rows(Panel::owning(std::move(band)));
        });
}

void RFactor::add_rows(const Panel& rows) {
    waiting_.push_back(rows);
    if (waiting_rows() >= band_height(rows.cols)) close();
}

void RFactor::merge(const RFactor& other) {
    for (const Panel& part : other.waiting_) add_rows(part);
}

void RFactor::close() {
    if (waiting_.empty()) return;
    with_entry_type(type_, [&](auto zero) {
        using D = decltype(zero);
        Matrix<D> rows(waiting_rows(), waiting_[0].cols);
        Index first = 0;
        for (const Panel& part : std::exchange(waiting_, {}))
            part.write(0, 0, rows.row_range(std::exchange(first, first + part.rows), part.rows));
        if (rows.rows > rows.cols) {
            const int exponent = safe_exponent<D>(column_sizes<D>(rows), rows.size());
            rows = TallQR<D>(rows, exponent).r();
            scale_by_power_of_two<D>(rows, -exponent);
        }
        waiting_ = {Panel::owning(std::move(rows))};
    });
}

}  // namespace rnla
