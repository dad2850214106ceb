// What a stream keeps of its rows, in double precision whatever their type. A step makes a new
// state and shares no writable memory with the old one, so one that fails loses nothing.
#pragma once

#include "rnla/matrix/entries.hpp"
#include "rnla/reductions/moments.hpp"

namespace rnla::streaming {

// Calls body(T{}) for the real or complex type of double precision.
template <class Body> auto in_double_precision(EntryType type, const Body& body) {
    return in_double(type) == EntryType::float64 ? body(double{}) : body(std::complex<double>{});
}

struct Options {
    Index k = 1;
    bool center = false;

    auto fields() { return std::tie(k, center); }
    // How many rows stand for all, if they are long.
    Index working_rank() const { return 4 * k + 16; }
};

// The Gram matrix of 2^exponent·A.
struct ScaledGram {
    Panel matrix;
    int exponent = 0;

    auto fields() { return std::tie(matrix, exponent); }
};

// It has either a Gram matrix or kept rows. Those of short rows are about their mean, whether or
// not the stream is centred.
struct State {
    EntryType type = EntryType::float64;
    Moments moments = {};

    ScaledGram gram = {};
    Panel carry = {};  // what rounding has left out of its sum (Kahan 1965)
    // The lengths of the columns up to which it is known to be accurate enough.
    std::vector<double> safe = {};

    Panel kept = {};
    double bound = 0;               // on the spectral norm of what they lack
    std::vector<double> lost = {};  // the lengths of its columns. None stands for zeros

    auto fields() { return std::tie(type, moments, gram, carry, safe, kept, bound, lost); }

    Index cols() const { return Index(moments.mean.size()); }
    bool has_gram() const { return !gram.matrix.is_empty(); }
    std::vector<double> lengths(bool center) const {
        return center ? moments.centred_norms : moments.lengths_about({});
    }
};

// All that a step combines. The state with the longest sum comes first.
struct Step {
    std::vector<State> states;
    std::vector<Entries> batches;  // with no transform but the weights of their rows
    EntryType type;                // of the result
    Index cols;
};

inline Panel as_panel(const Row& row, EntryType type) {
    return in_double_precision(
        type, [&](auto zero) { return Panel::owning(row_as<decltype(zero)>(row)); });
}

// One under the other, in at least `least_rows` rows.
template <class T> Matrix<T> stacked(const std::vector<Panel>& parts, Index least_rows = 0) {
    Index rows = 0, top = 0;
    for (const Panel& part : parts) rows += part.rows;
    Matrix<T> all(std::max(rows, least_rows), parts[0].cols, Order::by_rows);
    for (const Panel& part : parts)
        part.write(0, 0, all.row_range(std::exchange(top, top + part.rows), part.rows));
    if (all.rows > rows) fill(all.row_range(rows, all.rows - rows), T(0));
    return all;
}

}  // namespace rnla::streaming
