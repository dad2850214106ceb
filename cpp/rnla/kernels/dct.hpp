// The subsampled randomised DCT (Halko, Martinsson and Tropp 2011, section 4.6).
//
// With N = `padded`, the n × k matrix Ω has the entries
//     Ω[j, f] = sqrt(N / k) · sign[j] · C[frequency[f], position[j]],
// where C is the orthonormal DCT-II of length N.
//
// Only the k wanted outputs are computed. Makhoul's reordering turns the DCT into a Fourier
// transform. That is split by decimation into N / L real transforms of a length L near k, and
// each output is a weighted sum of one bin from each (Sorensen and Burrus 1993).
#pragma once

#include <vector>

#include "rnla/core/matrix.hpp"
#include "rnla/core/random.hpp"

namespace rnla {

struct DctSketch {
    DctSketch(Index length, Index outputs, Random& random);

    Index padded, segment;
    std::vector<Index> position, frequency;
    std::vector<int> sign;
};

// A·Ω, in the order that is cheapest to write. Throws NonFiniteInput or InputTooLarge.
//
// With `probes`, a few more columns follow from the same pass. They are products with vectors of
// independent entries, as long on average as the columns of Ω.
template <class T>
Matrix<T> dct_project(ConstView<T> a, const DctSketch& sketch, Random* probes = nullptr);

}  // namespace rnla
