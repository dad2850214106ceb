// A block Krylov space of AᴴA, fully reorthogonalised, with thick restarts (Baglama and Reichel
// 2006). It is built in one of two ways.
//
// By Golub–Kahan bidiagonalisation (Golub, Luk and Overton 1981):
//     A·V = U·B,    Aᴴ·U = V·Bᴴ + next·coupling·(the last rows of I).
// Errors are eps·s1. A must have no more columns than rows.
//
// By Lanczos on AᴴA, which keeps no long vectors and needs one pass a step:
//     AᴴA·V = V·B + next·coupling·(the last rows of I).
// A triplet with the value s then has errors of eps·s1²/s.
//
// The second also runs on a Hermitian A in place of AᴴA, for its eigenvalues with their
// signs.
#pragma once

#include "rnla/factor/golub_kahan.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/subspace/subspace.hpp"
#include "rnla/subspace/ties.hpp"

namespace rnla {

template <class T> class BlockLanczos final : public Subspace<T> {
  public:
    // The first block is random, but for any leading columns given in `start`. Those must be as
    // likely as random ones to have a component along each large value's vector.
    BlockLanczos(const Operator<T>& op, Form form, Index width, Random& random,
                 ConstView<T> start = {}, Ends ends = Ends::top);

    void reserve(Index columns) override;
    void grow() override;
    void widen(Index width) override;
    RitzValues ritz_values() override;
    Triplets<T> extract(Index count) override;
    // After the first step: AᴴA times the basis.
    Matrix<T> first_image() const;
    // On AᴴA: the leading right vectors alone, which take no product.
    Matrix<T> right_vectors(Index count) const;
    // For a Hermitian operator.
    Matrix<T> ritz_vectors(const std::vector<Index>& which) const;
    // At most `count` right vectors after the first k, at any scale.
    Matrix<T> further_vectors(Index k, Index count) const;
    void restart(Index count) override;
    bool rule_out(double value, Neighbours neighbours, double chance) const override {
        return components_.rule_out(value, neighbours, chance);
    }

    // The most by which a block's products have departed from those of a Hermitian operator.
    double defect() const { return defect_; }

    double growth_cost() const override;
    double check_cost() const override;

  private:
    using Subspace<T>::op_, Subspace<T>::random_, Subspace<T>::v_, Subspace<T>::size_,
        Subspace<T>::width_, Subspace<T>::captured_, Subspace<T>::observer;

    View<T> projected() const { return b_.block(0, 0, size_, size_); }
    Matrix<T> advance(Matrix<T> image, Index recent);
    void keep_to_recurrence(View<T> overlaps);
    Matrix<T> residual_coordinates(ConstView<T> vectors) const;
    void add_entries(Index first, Index count);
    Matrix<T> watched_directions() const;
    Matrix<T> leading_coordinates(Index count) const;

    Form form_;
    Ends ends_;  // whose values a restart keeps
    Matrix<T> u_, b_, next_, coupling_;
    Index overlap_ = 0;   // trailing columns that the next product is known to overlap
    Matrix<T> expected_;  // and the adjoint of its coordinates on them
    double largest_ = 0;  // of the norms of the products so far
    double defect_ = 0;
    // The last check of B: its eigenpairs, or for Golub–Kahan the SVD of Bᴴ, in reduced_.
    std::optional<HermitianEigen<T>> eigen_;
    Matrix<T> reduced_;
    std::optional<GolubKahan<T>> estimate_;
    std::vector<double> values_;  // of either
    Ties<T> ties_;
    bool from_start_ = true;      // the basis is the Krylov space of its first block
    std::vector<Index> entries_;  // the columns of V that are a Cycle's entry
    StartComponents<T> components_;
};

}  // namespace rnla
