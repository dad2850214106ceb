// Whether values and right vectors from a Gram matrix keep the promises, with no U to check them
// by.
//
// An entry of the Gram matrix has errors of eps times the lengths of its two columns. With D for
// those lengths, a vector v then has errors of eps·‖D·v‖² in its squared value, and of
// eps·‖D·v‖·‖A‖_F in its residual on AᴴA. That is often far less than eps·s1². The eigensolver's
// own errors are measured.
#pragma once

#include "rnla/core/random.hpp"
#include "rnla/operators/normalized.hpp"
#include "rnla/reductions/deflated_gram.hpp"
#include "rnla/subspace/ritz.hpp"

namespace rnla {

enum class Scale { of_the_largest, of_each_value };

// Whether those errors cannot matter to the residuals of these vectors. The Gram matrix may be
// in double where they are in single.
template <class T, class Entry>
bool has_negligible_errors(const Profile& op, ConstView<Entry> gram, ConstView<T> v,
                           const std::vector<double>& values, double tol);

// `right` has orthonormal vectors that miss no larger value, and at least as many values. Returns
// them with better values, and their residuals, or nothing. It may take a narrow product with
// AᴴA.
template <class T>
std::optional<Triplets<T>> certify_on_gram(const Operator<T>& op, ConstView<T> gram,
                                           const SVD<T>& right, double tol, Scale scale);

// The residuals that the errors of a deflated sum give its eigenvectors, or nothing unless it has
// served as well as a sum in double would. Its errors go by the lengths of B and C in the same way.
template <class T>
std::optional<std::vector<double>> certify_deflated_gram(const DeflatedGram<T>& sum,
                                                         const SVD<T>& right);
// The most that those lengths may give a vector, beside its value.
constexpr double most_deflated_level = 5;

// Whether these columns are truly zero, and not just too short to square.
template <class T>
bool are_zero_columns(const NormalizedOperator<T>& op, const std::vector<Index>& columns,
                      Random& random);

// Makes up k triplets, given those of all the other columns.
template <class T>
void append_zero_columns(Triplets<T>& triplets, const std::vector<Index>& columns, Index k);

}  // namespace rnla
