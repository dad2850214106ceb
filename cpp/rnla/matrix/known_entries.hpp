// A real matrix of which only some entries are known: those that are not missing in a dense panel,
// or are stored and not missing in a sparse one.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/kernels/known_lines.hpp"
#include "rnla/matrix/transform.hpp"

namespace rnla {

// Of a panel that has been checked. Throws NonFiniteInput for an Inf.
KnownLines known_rows(const Panel& panel);

// An entry a in column j is held as (a - mean[j]) / divisors[j] · 2^-exponent, times its row's
// weight.
struct ColumnUnits {
    std::vector<double> mean, divisors;
    int exponent = 0;
};

// A copy by rows and one by columns, standardised to a norm near 1.
class KnownEntries {
  public:
    // Empty `divisors` are to be the root mean squares. The weights are factors.
    KnownEntries(const Panel& panel, bool center, std::optional<std::vector<double>> divisors,
                 Weights row_weights);

    Index rows() const { return by_rows_.count(); }
    Index cols() const { return by_columns_.count(); }
    const KnownLines& by_rows() const { return by_rows_; }
    const KnownLines& by_columns() const { return by_columns_; }
    const ColumnUnits& units() const { return units_; }
    bool has_offsets() const { return center_; }
    double weight(Index row) const { return weights_.empty() ? 1 : weights_[row]; }
    // For each column, the sum of the squares of the weights of its entries.
    const std::vector<double>& column_weights() const { return column_weights_; }
    double norm() const { return norm_; }
    // The share of the entries that are fitted, in the rows and columns that have any.
    double density() const { return density_; }

    Index count() const;

    // The key deals the entries into so many folds at random. This leaves one of those out of the
    // fit, but never the whole of a column, and returns how many entries that is.
    Index hold_out(Index fold, Index folds, std::uint64_t key);
    void fit_all();

  private:
    void standardize(bool measures_divisors);
    void measure_density();

    KnownLines by_rows_, by_columns_;
    bool center_;
    Weights weights_;
    ColumnUnits units_;
    std::vector<double> column_weights_;
    double norm_ = 0, density_ = 1;
};

// The fitted entries' residuals, as line_residuals() lays them out, as a sparse matrix.
Panel residual_panel(const KnownLines& rows, const double* residuals);

}  // namespace rnla
