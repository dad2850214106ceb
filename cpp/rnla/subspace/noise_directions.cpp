#include "rnla/subspace/noise_directions.hpp"

#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {
namespace {

// An orthonormal basis of the columns that keep this much of their length beyond the ones before.
// Unlike Householder's, Gram-Schmidt's errors stay in the rows where the columns have entries.
template <class T> Matrix<T> basis_in_order(View<T> block, double least) {
    Index rank = 0;
    for (Index j = 0; j < block.cols; ++j) {
        const View<T> column = block.col_range(j, 1);
        for (int round = 0; round < 2; ++round) project_out<T>(block.col_range(0, rank), column);
        if (normalize(column) > least && rank++ < j) copy(column, block.col_range(rank - 1, 1));
    }
    return copy_of(block.col_range(0, rank));
}

}  // namespace

template <class T>
Matrix<T> noise_directions(const Operator<T>& op, ConstView<T> known,
                           const std::vector<Index>& columns, const std::vector<double>& lengths) {
    const Matrix<T> units = Matrix<T>::zeros(op.cols(), Index(columns.size()));
    for (Index i = 0; i < units.cols; ++i) units(columns[i], i) = T(1);
    project_out_deeply<T>(known, units, 0);
    Matrix<T> directions = basis_in_order<T>(units, 0.1);
    if (directions.cols == 0) return directions;

    // Each image is reduced only by those of longer columns, which keeps the short ones out of it.
    const Matrix<T> images = copy_of(op.apply(Action::forward, directions));
    std::vector<Index> noise;
    const Matrix<T> sources(directions.rows, directions.cols);  // of the orthonormal images
    for (Index j = 0, rank = 0; j < images.cols; ++j) {
        const View<T> image = images.col_range(j, 1), direction = directions.col_range(j, 1);
        for (int round = 0; round < 2 && rank > 0; ++round)
            subtract_product<T>(sources.col_range(0, rank),
                                project_out<T>(images.col_range(0, rank), image), direction);
        const double value = normalize(image), level = rounding_levels<T>(direction, lengths)[0];
        // Strictly, since taking out a direction that is more than noise would harm the others.
        if (value <= 3 * eps<T> * level) {
            normalize(direction);
            noise.push_back(j);
        } else if (value > safe_min<T> * norm(direction)) {
            if (rank < j) copy(image, images.col_range(rank, 1));
            copy(direction, sources.col_range(rank, 1));
            scale(sources.col_range(rank++, 1), Real<T>(1 / value));
        }
    }
    return basis_in_order<T>(select_columns<T>(directions, noise), 0.1);
}

#define RNLA_INSTANTIATE(T)                                               \
    template Matrix<T> noise_directions(const Operator<T>&, ConstView<T>, \
                                        const std::vector<Index>&, const std::vector<double>&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
