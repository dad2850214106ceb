#include "rnla/factor/greedy_pivoting.hpp"

#include "rnla/core/tuning.hpp"
#include "rnla/kernels/elementwise.hpp"
#include "rnla/kernels/matvec.hpp"

namespace rnla {
namespace {

// The norms of the trailing columns as a panel's directions are taken out of them.
template <class T> class LazyNorms {
  public:
    // `directions` will hold the panel's columns of Q.
    LazyNorms(ConstView<T> a, ConstView<T> directions)
        : a_(a), directions_(directions), bound_(a.cols), state_(a.cols) {
        parallel_ranges(a.cols, even_piece(a.cols, 32768 / a.rows), 4 * matvec_work(a),
                        [&](Index first, Index count) {
                            for (Index c = first; c < first + count; ++c)
                                state_[c].initial = bound_[c] = norm(a.col_range(c, 1));
                        });
    }

    // The first of the largest among columns `step` and later, after `step` directions.
    Index largest(Index step) {
        if (step == 0) return leader(0, a_.cols);
        // Refreshing the few leaders first sets a bar that most other bounds fall under.
        const Index rest = a_.cols - step, groups = std::min<Index>(4, rest);
        stale_.clear();
        for (Index g = 0; g < groups; ++g)
            stale_.push_back(leader(step + rest * g / groups, step + rest * (g + 1) / groups));
        refresh_stale(step);
        const double bar =
            std::max(bound_[refreshed_leader()], std::numeric_limits<double>::denorm_min());
        stale_.resize(rest);
        Index count = 0;
        for (Index c = step; c < a_.cols; ++c) stale_[count] = c, count += bound_[c] >= bar;
        stale_.resize(count);
        refresh_stale(step);
        return count > 0 ? refreshed_leader() : step;
    }

    double value(Index c) const { return bound_[c]; }
    bool has_cancelled(Index c) const { return state_[c].fraction < least_fraction(); }

    void swap(Index i, Index j) {
        std::swap(bound_[i], bound_[j]);
        std::swap(state_[i], state_[j]);
    }

  private:
    struct State {
        double initial = 0;
        double fraction = 1;  // of initial² that is left
        Index steps = 0;      // directions taken out so far
    };

    static double least_fraction() { return std::sqrt(double(eps<T>)); }

    Index leader(Index first, Index last) const {
        Index found = first;
        double best = bound_[first];
        for (Index c = first; c < last; ++c)
            if (bound_[c] > best) best = bound_[c], found = c;
        return found;
    }

    Index refreshed_leader() const {
        return *std::max_element(stale_.begin(), stale_.end(),
                                 [&](Index i, Index j) { return bound_[i] < bound_[j]; });
    }

    void refresh_stale(Index step) {
        Index lag = 0;
        for (const Index c : stale_) lag += step - state_[c].steps;
        const Index count = Index(stale_.size());
        const Kernels<T>& kernel = kernels<T>();
        const double work = 8.0 * double(lag * (a_.rows + 32) * parts<T>);
        parallel_ranges(
            count, shared_piece(count, count / 16, work), work, [&](Index first, Index size) {
                std::vector<T> entries(step);
                for (Index i = first; i < first + size; ++i) {
                    const Index c = stale_[i];
                    State& state = state_[c];
                    if (state.initial == 0) continue;
                    const Index missed = step - std::exchange(state.steps, step);
                    kernel.dots(directions_.col_range(step - missed, missed), a_.address(0, c),
                                entries.data());
                    for (Index j = 0; j < missed; ++j)
                        state.fraction -= square(std::real(entries[j]) / state.initial) +
                                          square(std::imag(entries[j]) / state.initial);
                    bound_[c] =
                        state.initial * std::sqrt(std::max(state.fraction, least_fraction()));
                }
            });
    }

    ConstView<T> a_, directions_;
    std::vector<double> bound_;
    std::vector<State> state_;
    std::vector<Index> stale_;
};

// A panel that grows a column at a time, leaving the columns after it untouched.
template <class T> struct GrowingPanel {
    View<T> a;
    Matrix<T> t, r, directions;
    std::vector<T> products, weights;
    Index size = 0;

    GrowingPanel(View<T> trailing, Index width)
        : a(trailing), t(width, width), r(Matrix<T>::zeros(width, width)),
          directions(a.rows, width), products(width), weights(width) {}

    // Turns column `size` into the next reflector.
    void reflect() {
        const Index j = size;
        T* column = a.address(0, j);
        adjoint_times(a.col_range(0, j), column, products.data());
        kernels<T>().dots(t.block(0, 0, j, j), products.data(), weights.data());
        for (T& weight : weights) weight = -weight;
        add_times(a.col_range(0, j), weights.data(), column);

        const auto [tau, beta] = make_reflector(column + j, a.rows - j);
        for (Index i = 0; i < j; ++i) r(i, j) = std::exchange(column[i], T(0));
        r(j, j) = beta;
        adjoint_times(a.col_range(0, j), column, products.data());
        extend_panel_factor(t, j, tau, products.data());
        ++size;
    }

    // The newest column of I - V T Vᴴ.
    void record_direction() {
        const Index j = size - 1;
        for (Index i = 0; i < size; ++i) products[i] = -conj(a(j, i)), weights[i] = T(0);
        kernels<T>().combine(t.block(0, 0, size, size), products.data(), weights.data());
        T* direction = directions.address(0, j);
        std::fill_n(direction, a.rows, T(0));
        direction[j] = T(1);
        add_times(a.col_range(0, size), weights.data(), direction);
    }
};

}  // namespace

template <class T> std::vector<Index> factor_greedy(HouseholderQR<T>& qr, PivotLimit limit) {
    std::vector<Index> order = identity_order(qr.storage().cols);
    double threshold = -1;
    while (qr.rank() < limit.columns) {
        const Index done = qr.rank(), width = std::min(tuning.qr_block, limit.columns - done);
        GrowingPanel<T> panel(qr.trailing(), width);
        LazyNorms<T> norms(qr.trailing(), panel.directions);
        // The finished rows are far from the cache, and follow the pivots in the end.
        std::vector<Index> moved = identity_order(qr.trailing().cols);
        for (Index j = 0; j < width; ++j) {
            if (j > 0) panel.record_direction();
            const Index pivot = norms.largest(j);
            if (done + j == 0 && limit.relative >= 0)
                threshold = limit.relative * norms.value(pivot);
            // Only a fresh norm may end the factorisation; a doubtful one ends the panel.
            if (norms.has_cancelled(pivot) || norms.value(pivot) <= threshold * (j > 0 ? 1.01 : 1))
                break;
            swap_columns(qr.trailing(), j, pivot);
            std::swap(moved[j], moved[pivot]);
            std::swap(order[done + j], order[done + pivot]);
            norms.swap(j, pivot);
            panel.reflect();
        }
        const Index size = panel.size;
        if (size == 0) break;
        permute_columns(qr.storage().block(0, done, done, qr.trailing().cols), moved);
        qr.add_panel(copy_of(panel.t.block(0, 0, size, size)),
                     copy_of(panel.r.block(0, 0, size, size)));
        qr.update_trailing(qr.rank() == limit.columns);
    }
    return order;
}

#define RNLA_INSTANTIATE(T) \
    template std::vector<Index> factor_greedy(HouseholderQR<T>&, PivotLimit);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
