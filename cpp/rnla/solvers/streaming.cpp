#include "rnla/solvers/streaming.hpp"

#include "rnla/certificates/certificate.hpp"
#include "rnla/certificates/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/subspace/gram_eigen.hpp"
#include "rnla/subspace/lanczos_cost.hpp"

namespace rnla {
namespace {

// Whether the square of a value is no more than the errors of squaring the largest.
bool is_lost_in_squares(double value, double largest) {
    return square(value) <= value_error * eps<double> * square(largest);
}

// Lanczos is tried where it could cost a fraction of the eigensolver.
template <class T> SVD<T> leading_eigenpairs(ConstView<T> gram, Index k, Random& random) {
    const Index most_columns = gram.cols / 3;
    if (usual_columns(k) + 80 < most_columns) {
        Certificate rule({k, 0}, {eps<T>}, Form::gram);
        auto found = lanczos_on_gram(
            gram, k,
            [most_columns](const RitzValues&, Index columns) { return columns > most_columns; },
            rule, random);
        if (found && !rule.are_in_doubt(found->s)) return std::move(*found);
    }
    return right_vectors_from_gram(gram, k);
}

}  // namespace

template <class T> SVD<T> svd_from_gram(ConstView<T> gram, Index k) {
    Random random(0);
    SVD<T> found = leading_eigenpairs(gram, k, random);
    found.s.resize(k);
    std::vector<double> lengths;
    for (Index j = 0; j < gram.cols; ++j)
        if (std::real(gram(j, j)) > 0) lengths.push_back(std::sqrt(std::real(gram(j, j))));
    const Grading grading(lengths.empty() ? Weights{0} : lengths, k);
    const bool graded =
        !GradedCertificate({eps<T>}, k, 0).is_close(found.s) && grading.matters(found.s[k - 1]);

    std::optional<SVD<T>> sharp =
        graded ? graded_svd_from_gram<T>(gram, found.v, gram.cols) : std::nullopt;
    if (const Index rank = graded && !sharp ? rank_from_gram(gram) : 0; 0 < rank && rank < k)
        sharp = graded_svd_from_gram<T>(gram, found.v.col_range(0, rank), gram.cols);
    if (sharp) {
        const Matrix<T> others = Matrix<T>::zeros(gram.cols, k - sharp->rank());
        if (others.cols > 0) extend_basis<T>(sharp->v, others, random);
        found = {{}, side_by_side<T>(sharp->v, others), sharp->s, sharp->converged};
        found.s.resize(k);
    } else {
        // Values are lost if some column that should have had one is under the errors.
        const double kth =
            graded
                ? lengths[descending_order(lengths)[std::min<std::size_t>(k, lengths.size()) - 1]]
                : 0;
        found.converged = !graded || !is_lost_in_squares(kth / 1000, found.s[0]);
        for (double& value : found.s)
            if (is_lost_in_squares(value, found.s[0])) value = 0;
    }
    found.fix_signs();
    return found;
}

template SVD<double> svd_from_gram(ConstView<double>, Index);
template SVD<std::complex<double>> svd_from_gram(ConstView<std::complex<double>>, Index);

}  // namespace rnla
