// A Gram matrix in double precision, at little more than the price of one in single.
//
// A few rows show the dominant right vectors W. As each panel is packed, it is split into C = A·W
// and B = A - C·Wᴴ. The Gram matrix of [B C] is summed in single precision, and that of A put
// together from it in double. Its errors are then eps times the lengths of the columns of B and C,
// where those of A would bring the largest value into every entry.
#pragma once

#include "rnla/matrix/entries.hpp"

namespace rnla {

constexpr Index deflated_directions = 8, deflated_sample = 64;

template <class T> struct DeflatedGram {
    Matrix<Double<T>> gram;
    Matrix<T> directions;
    std::vector<double> lengths;  // of the columns of [B C]
    double rest;                  // ‖BᴴB‖_F
};

// For a dense matrix in single precision, with a norm of about 1. Its sides are at least twice the
// sample.
template <class T> DeflatedGram<T> deflated_gram(const Entries& a);

}  // namespace rnla
