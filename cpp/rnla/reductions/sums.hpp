// The two reductions that a first pass is made of. Each finds the moments, and may sum a Gram
// matrix as it goes, although the means are not yet known.
#pragma once

#include "rnla/reductions/gram_sum.hpp"
#include "rnla/reductions/moments.hpp"
#include "rnla/reductions/reduction.hpp"

namespace rnla {

// The columns' moments and AᴴA, over panels of whole rows. Panel p has the weight m and the means
// μ. It is shifted by s, which is μ but for its rounding and for the sparse columns with small
// means. Then
//
//     centred AᴴA = Σ (Aₚ - 1·s)ᴴ(Aₚ - 1·s) - m·(μ - s)ᴴ(μ - s) + bᴴb,
//
// where the row b is the step from the means so far to μ, as Chan, Golub and LeVeque weigh it.
// Only a mean of at most two deviations is ever squared, so at most a factor of 5 cancels.
struct RowPanelSums final : Reduction {
    bool center = false;
    Fill fill = std::nullopt;  // the means will not do for a Gram matrix
    Moments moments;
    std::optional<GramSum> gram;  // AᴴA: about the exact means, if it is centred

    RowPanelSums() = default;
    RowPanelSums(bool centred, std::optional<EntryType> gram_type, Fill fills = std::nullopt);
    auto fields() { return std::tie(center, fill, moments, gram); }

    Side side() const override { return Side::rows; }
    void add(const Panel& panel, Index first, const Weights& row_weights) override;
    void merge(const RowPanelSums& other);
    void close() override;
    // Merges the moments of further rows, and adds their bᴴb. Their own terms are for the caller.
    void merge_moments(const Moments& more);
};

// Of a transformed matrix, in the Frobenius norm: itself, what cancels in its products, and its
// means as one row.
struct Norms {
    double whole = 0, cancelled = 0, means = 0;

    auto fields() { return std::tie(whole, cancelled, means); }
    static Norms of(const Transform& transform, Index rows);
    void merge(const Norms& beside);
};

// The columns' moments and AAᴴ, over panels of whole columns, which can be transformed at once.
struct ColumnPanelSums final : Reduction {
    Standardization asked;  // with no fill but the means
    EntryType working = EntryType::float64;
    // Otherwise the moments stay where the panels are, and only the longest lengths are kept.
    bool keeps_moments = true;
    Moments moments;
    std::vector<double> longest;
    Norms norms;
    std::optional<GramSum> gram;  // AAᴴ

    auto fields() { return std::tie(asked, working, keeps_moments, moments, longest, norms, gram); }

    Side side() const override { return Side::columns; }
    void add(const Panel& panel, Index first, const Weights& row_weights) override {
        add(panel, first, row_weights, Moments::of(panel, row_weights, asked.fill));
    }
    // Where the moments of its columns are known. Without a Gram matrix, the panel may be empty.
    void add(const Panel& panel, Index first, const Weights& row_weights, const Moments& own);
    void merge(const ColumnPanelSums& other);
    void close() override;
    Transform transform_of(const Moments& own, Index first) const;

  private:
    void merge_moments(const Moments& more, const std::vector<double>& lengths,
                       const Norms& more_norms);
};

}  // namespace rnla
