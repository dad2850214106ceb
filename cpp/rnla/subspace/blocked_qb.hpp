// Blocked QB with power steps (randQB_EI: Yu, Gu and Li 2018), applied to Aᴴ so that the basis is
// on the short side. Each block is a fresh sketch of what the basis still misses.
//
// In Golub–Kahan form it starts each block from random long vectors, and keeps A·V. On AᴴA it
// starts half a step earlier from short ones, and forms A·V again for each check.
#pragma once

#include "rnla/subspace/subspace.hpp"

namespace rnla {

template <class T> class BlockedQB final : public Subspace<T> {
  public:
    BlockedQB(const Operator<T>& op, Index width, Index power_steps, Form form, Random& random)
        : Subspace<T>(op, width, random), power_steps_(power_steps), form_(form),
          image_(op.rows(), 0) {}

    void grow() override;
    RitzValues ritz_values() override;
    Triplets<T> extract(Index count) override;

    double growth_cost() const override;
    double check_cost() const override;

  private:
    using Subspace<T>::op_, Subspace<T>::random_, Subspace<T>::v_, Subspace<T>::size_,
        Subspace<T>::width_, Subspace<T>::captured_, Subspace<T>::observer;

    Index power_steps_;
    Form form_;
    Matrix<T> image_;  // A·V, in Golub–Kahan form
    SVD<T> triplets_;
};

}  // namespace rnla
