#include "rnla/factor/random_pivoting.hpp"

#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/product.hpp"

namespace rnla {

template <class T>
std::vector<Index> factor_randomized(HouseholderQR<T>& qr, PivotLimit limit, Random& random) {
    const View<T> a = qr.storage();
    const Index block = std::min(panel_width(a.cols), limit.columns);
    const Index height = round_up(block + pivot_oversampling - 2, 8);
    // The sketch is mixerᴴ·A. The mixer is rotated along with A's rows.
    Matrix<T> mixer(a.rows, height);
    random.fill_uniform(mixer);
    scale(mixer, Real<T>(1 / std::sqrt(double(a.rows))));
    const Matrix<T> sketch = product(mixer.adjoint(), a);

    std::vector<Index> order = identity_order(a.cols);
    double threshold = -1;
    while (qr.rank() < limit.columns) {
        const Index done = qr.rank(), width = std::min(block, limit.columns - done),
                    remaining = a.cols - done;
        const Matrix<T> scratch = copy_of(sketch.col_range(done, remaining));
        HouseholderQR<T> sketch_qr(scratch);
        const std::vector<Index> chosen = factor_greedy(sketch_qr, {width});
        std::vector<Index> place = identity_order(remaining), occupant = place;
        for (Index j = 0; j < width; ++j) {
            const Index from = place[chosen[j]];
            swap_columns(a, done + j, done + from);
            swap_columns(sketch, done + j, done + from);
            std::swap(order[done + j], order[done + from]);
            place[occupant[j]] = from;
            occupant[from] = occupant[j];
        }

        qr.factor_panel(width);
        const auto& panel = qr.last_panel();
        if (done == 0 && limit.relative >= 0) threshold = limit.relative * std::abs(panel.r(0, 0));
        bool last = qr.rank() == limit.columns;
        for (Index j = 0; j < width; ++j) last |= std::abs(panel.r(j, j)) <= threshold;
        qr.update_trailing(last);
        if (last) break;

        const View<T> rotated = mixer.row_range(done, a.rows - done);
        apply_panel(a.block(done, done, rotated.rows, width), panel.t.adjoint(), rotated,
                    rotated.rows);
        subtract_product(rotated.row_range(0, width).adjoint(),
                         a.block(done, qr.rank(), width, remaining - width),
                         sketch.col_range(qr.rank(), remaining - width));
    }
    return order;
}

#define RNLA_INSTANTIATE(T) \
    template std::vector<Index> factor_randomized(HouseholderQR<T>&, PivotLimit, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
