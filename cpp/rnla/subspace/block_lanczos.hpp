// A block Krylov space of AᴴA, fully reorthogonalised, with thick restarts (Baglama and Reichel
// 2006). It is built in one of two ways.
//
// Two-sided, by Golub-Kahan bidiagonalisation (Golub, Luk and Overton 1981):
//     A·V = U·B,    Aᴴ·U = V·Bᴴ + next·coupling·(the last rows of I).
// Errors are eps·s1. A must have no more columns than rows.
//
// One-sided, by Lanczos on the Gram matrix, which keeps no long vectors and needs one pass a step:
//     AᴴA·V = V·B + next·coupling·(the last rows of I).
// A triplet with the value s then has errors of eps·s1²/s.
//
// The one-sided form also runs on a Hermitian A in place of AᴴA, for its eigenvalues with their
// signs.
#pragma once

#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/subspace/start_shares.hpp"
#include "rnla/subspace/subspace.hpp"
#include "rnla/subspace/ties.hpp"

namespace rnla {

template <class T> class BlockLanczos final : public Subspace<T> {
  public:
    // The first block is random, but for any leading columns given in `start`. Those must be as
    // likely as random ones to have a share of each large value's vector.
    BlockLanczos(const Operator<T>& op, Sides sides, Index width, Random& random,
                 ConstView<T> start = {});
    // For a Hermitian operator. A restart keeps the values at these ends.
    BlockLanczos(const Operator<T>& op, Ends ends, Index width, Random& random,
                 ConstView<T> start = {})
        : BlockLanczos(op, Sides::one, width, random, start) {
        ends_ = ends;
    }

    // Makes room for this many columns at once.
    void reserve(Index columns);
    void grow(const typename Subspace<T>::Observer& observer = {}) override;
    void widen(Index width) override;
    RitzValues ritz_values() override;
    Triplets<T> extract(Index count) override;
    // With one side: the leading right vectors alone, which take no product.
    Matrix<T> right_vectors(Index count) const;
    // For a Hermitian operator.
    Matrix<T> ritz_vectors(const std::vector<Index>& which) const;
    // At most `count` right vectors after the first k, at any scale.
    Matrix<T> further_vectors(Index k, Index count) const;
    // Shrinks the basis to the leading Ritz vectors. Follows ritz_values(), and precedes grow().
    void restart(Index count);
    // As of the last call of ritz_values(). The basis must not be complete.
    const StartShares<T>& start_shares() const { return shares_; }

    double growth_cost() const override;
    double ritz_cost() const override;

  private:
    using Subspace<T>::op_, Subspace<T>::random_, Subspace<T>::v_, Subspace<T>::size_,
        Subspace<T>::width_, Subspace<T>::captured_;

    View<T> projected() const { return b_.block(0, 0, size_, size_); }
    Matrix<T> advance(Matrix<T> image, Index recent);
    void keep_to_recurrence(View<T> overlaps) const;
    Matrix<T> residual_coordinates(ConstView<T> vectors) const;
    void add_entries(Index first, Index count);
    Matrix<T> watched_directions() const;
    Matrix<T> leading_coordinates(Index count) const;

    Sides sides_;
    std::optional<Ends> ends_;  // if the operator is Hermitian
    Matrix<T> u_, b_, next_, coupling_;
    Index overlap_ = 0;   // trailing columns that the next product is known to overlap
    Matrix<T> foreseen_;  // and the adjoint of its coordinates on them
    double largest_ = 0;  // of the norms of the products so far
    // The last look at B: with one side its eigenpairs, and with two the SVD of Bᴴ, in reduced_.
    std::optional<HermitianEigen<T>> eigen_;
    Matrix<T> reduced_;
    std::optional<GolubKahan<T>> estimate_;
    std::vector<double> values_;  // of either
    Ties<T> ties_;
    bool from_start_ = true;      // the basis is the Krylov space of its first block
    std::vector<Index> entries_;  // the columns of V that are a Cycle's entry
    StartShares<T> shares_;
};

}  // namespace rnla
