// The means of a matrix's columns and their lengths, and the transform that standardises them.
#pragma once

#include "rnla/matrix/transform.hpp"

namespace rnla {

struct Moments {
    Index rows = 0;
    Row mean = {};
    Row mean_low = {};  // its rounding error, which matters between panels with large means
    std::vector<double> centred_norms = {};  // of the columns, less the exact means
    bool sparse = false;                     // some panel was

    auto fields() { return std::tie(rows, mean, mean_low, centred_norms, sparse); }

    // In double precision, whatever the stored type. Throws NonFiniteInput.
    static Moments of(const Panel& panel);

    // Takes in further rows, by the update of Chan, Golub and LeVeque (1983), which does not
    // cancel. Returns the one row whose square is the scatter between the two means.
    Row merge(const Moments& below);
    void append(const Moments& beside);
    Moments columns(Index first, Index count) const;

    Row exact_mean() const;
    // The row whose square turns the scatter about the mean into that about `shift`.
    Row away_from(const Row& shift) const;
    std::vector<double> lengths_about(const Row& shift) const;
    // Throws InputTooLarge.
    double norm(bool center) const;
};

// What a user asks for. An empty list of divisors stands for each column's root mean square.
struct Standardization {
    bool center = false;
    std::optional<std::vector<double>> divisors = std::nullopt;

    auto fields() { return std::tie(center, divisors); }
    Standardization columns(Index first, Index count) const;
};

// Subtracts the exact means. The shift is as much of them as `type` holds, or nothing for a sparse
// column with a small mean, and the rest is deferred.
Transform centering(const Moments& moments, EntryType type);

// For work in the type `working`, to which the means and the divisors are rounded. A dense
// matrix has nothing deferred. Throws
// InputTooLarge or DivisorTooSmall.
Transform transform_for(const Moments& moments, const Standardization& asked, EntryType working);

// Sets the weights from the divisors. Throws DivisorTooSmall.
void divide_by(std::vector<double> divisors, EntryType working, Transform& transform);

// Shifting a sparse matrix copies it. This defers all the means, unless some dwarf the spread.
void defer_slight_means(Index rows, Transform& transform);

}  // namespace rnla
