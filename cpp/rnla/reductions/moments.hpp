// The means of a matrix's columns and their lengths, and the transform that standardises them.
#pragma once

#include "rnla/matrix/transform.hpp"

namespace rnla {

// What gaps are read as. With none they are an error, and an empty row stands for the means.
using Fill = std::optional<Row>;

// They are weighted as the rows are, and a gap counts as the mean of its column.
struct Moments {
    Index rows = 0;
    Row mean = {};
    Row mean_low = {};  // its rounding error, which matters between panels with large means
    std::vector<double> centred_norms = {};  // of the columns, less the exact means
    bool sparse = false;                     // some panel was
    double weight = double(rows);            // the sum of the rows' squared weights
    std::vector<double> known = {};  // if there are gaps, that sum over each column's other entries
    bool weighted = false;

    auto fields() {
        return std::tie(rows, mean, mean_low, centred_norms, sparse, weight, known, weighted);
    }

    // In double precision, whatever the stored type. Throws NonFiniteInput.
    static Moments of(const Panel& panel, const Weights& row_weights = {}, const Fill& fill = {});

    // Takes in further rows, by the update of Chan, Golub and LeVeque (1983), which does not
    // cancel. Returns the one row whose square, if there are no gaps, is the scatter between the
    // two means.
    Row merge(const Moments& below);
    void append(const Moments& beside);
    Moments columns(Index first, Index count) const;

    Row exact_mean() const;
    // The row whose square turns the scatter about the mean into that about `shift`.
    Row away_from(const Row& shift) const;
    std::vector<double> lengths_about(const Row& shift) const;
    // Throws InputTooLarge.
    double norm(bool center) const;

  private:
    std::vector<double> known_or_all() const;
};

// What a user asks for. An empty list of divisors stands for each column's root mean square.
struct Standardization {
    bool center = false;
    std::optional<std::vector<double>> divisors = std::nullopt;
    Fill fill = std::nullopt;
    Weights column_weights = {};
    Weights row_weights = {};  // with a mean square of 1

    // The row weights travel with the panels.
    auto fields() { return std::tie(center, divisors, fill, column_weights); }
    // The fill, if any, is by the means.
    Standardization columns(Index first, Index count) const;

    bool weighs_columns() const { return divisors || !column_weights.empty(); }
};

// Subtracts the exact means. The shift is as much of them as `type` holds, or nothing for a sparse
// column with a small mean, and the rest is deferred.
Transform centering(const Moments& moments, EntryType type);

// For work in the type `working`, to which the means and the divisors are rounded. A dense matrix
// has nothing deferred, unless it has row weights and large means. Throws InputTooLarge or
// DivisorTooSmall.
Transform transform_for(const Moments& moments, const Standardization& asked, EntryType working);

// Once it has its divisors. Throws DivisorTooSmall.
void weigh_columns(const Standardization& asked, EntryType working, Transform& transform);

// Shifting a sparse matrix copies it. This defers all the means, unless some dwarf the spread.
void defer_slight_means(Index rows, Transform& transform);

}  // namespace rnla
