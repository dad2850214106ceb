#include "rnla/subspace/conjugate_gradients.hpp"

#include "rnla/kernels/kernels.hpp"

namespace rnla {

template <class T>
Matrix<T> conjugate_gradients(const BlockMap<T>& times, ConstView<T> b, std::vector<double> targets,
                              Index most_steps, Iterations& iterations, double unit) {
    const Kernels<T>& kernel = kernels<T>();
    const auto add = [&](ConstView<T> from, double factor, View<T> to, Index j) {
        const T weight = Real<T>(factor);
        kernel.combine(from.col_range(j, 1), &weight, to.address(0, j));
    };
    // At unit length, no square leaves the range.
    const Matrix<T> residual = copy_of(b);
    std::vector<double> sizes(b.cols), lengths(b.cols, 1);
    std::vector<Index> active;
    for (Index j = 0; j < b.cols; ++j) {
        sizes[j] = normalize(residual.col_range(j, 1));
        if (sizes[j] > targets[j])
            active.push_back(j), targets[j] = std::max<double>(targets[j] / sizes[j], eps<T> / 16);
    }
    const Matrix<T> direction = copy_of(residual);
    Matrix<T> z = Matrix<T>::zeros(b.rows, b.cols);
    for (Index step = 0; step < most_steps && !active.empty() && !iterations.spent(); ++step) {
        const Matrix<T> image = copy_of<T>(times(direction));
        double worst = 0;
        for (const Index j : std::exchange(active, {})) {
            T curvature;
            kernel.dots(direction.col_range(j, 1), image.address(0, j), &curvature);
            if (!(std::real(curvature) > 0 && std::isfinite(std::real(curvature)))) continue;
            const double before = lengths[j], stride = square(before) / std::real(curvature);
            add(direction, stride, z, j);
            add(image, -stride, residual, j);
            lengths[j] = norm(residual.col_range(j, 1));
            scale(direction.col_range(j, 1), Real<T>(square(lengths[j] / before)));
            add(residual, 1, direction, j);
            worst = std::max(worst, lengths[j] / targets[j]);
            if (lengths[j] > targets[j]) active.push_back(j);
        }
        iterations.count(unit * worst);
    }
    for (Index j = 0; j < b.cols; ++j) add(residual, 1, z, j);
    scale_rows(z.transposed(), sizes);
    return z;
}

#define RNLA_INSTANTIATE(T)                                                                       \
    template Matrix<T> conjugate_gradients(const BlockMap<T>&, ConstView<T>, std::vector<double>, \
                                           Index, Iterations&, double);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
