#include "rnla/operators/dense.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/kernels/kernels.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/tiled_distance.hpp"

namespace rnla {
namespace {

// A - offset, where the offset may be absent.
template <class T> struct Shifted {
    ConstView<T> a, offset;

    template <class Change> Shifted map(Change change) const {
        return {change(a), offset.data ? change(offset) : offset};
    }
    Shifted adjoint() const {
        return map([](ConstView<T> v) { return v.adjoint(); });
    }
    Shifted transposed() const {
        return map([](ConstView<T> v) { return v.transposed(); });
    }
    Shifted block(Index i, Index j, Index rows, Index cols) const {
        return map([=](ConstView<T> v) { return v.block(i, j, rows, cols); });
    }
    void write(View<T> out) const { offset.data ? subtract(a, offset, out) : copy(a, out); }
    Matrix<T> values() const {
        Matrix<T> out(a.rows, a.cols, a.col_stride == 1 ? Order::by_rows : Order::by_columns);
        write(out);
        return out;
    }
};

// out = Σ term(panel) over panels of rows, each of which is read from memory once.
template <class T, class Term>
void sum_over_panels(const Shifted<T>& matrix, View<T> out, const Term& add_term) {
    using namespace cost::dense;
    const Index rows = matrix.a.rows, cols = matrix.a.cols;
    const Index height =
        even_piece(rows, std::max(panel_rows, panel_bytes / (cols * Index(sizeof(T)))),
                   cost::product::row_unit);
    const Index panels = ceil_div(rows, height);
    const Index lanes = std::clamp<Index>(sum_entries / out.size() / 2 * 2, 2, most_sums),
                used = std::min(lanes, panels);
    const Matrix<T> sums = Matrix<T>::zeros(out.size(), used);
    const auto sum = [&](Index lane) {
        return View<T>(sums.address(0, lane), out.rows, out.cols, out.cols, 1);
    };
    for (Index done = 0; done < panels; done += used)
        parallel_for(std::min(used, panels - done), product_flops<T>(height * used, cols, out.cols),
                     [&](Index lane) {
                         const Index first = (done + lane) * height;
                         const Shifted<T> panel =
                             matrix.block(first, 0, std::min(height, rows - first), cols);
                         if (panel.offset.data) add_term(panel.values(), sum(lane));
                         else add_term(panel.a, sum(lane));
                     });
    const std::vector<T> ones(used, T(1));
    kernels<T>().combine(sums.col_range(1, used - 1), ones.data(), sums.address(0, 0));
    copy(sum(0), out);
}

// Only a matrix that comes from memory needs more than one vector's worth to hide that.
template <class T> Index efficient_block(Index entries) {
    using namespace cost::dense;
    if (entries <= tiny_entries) return small_block;
    if (entries * Index(sizeof(T)) <= cached_bytes) return std::max(small_block, narrow_width<T>());
    return std::max(streamed_reals / parts<T>, vector_width<T>());
}

template <class T> class DenseOperator final : public Operator<T> {
  public:
    DenseOperator(ConstView<T> a, ConstView<T> shift, double frobenius)
        : Operator<T>(a.rows, a.cols), shift_(copy_of(shift, Order::by_rows)), matrix_{a, {}} {
        if (shift.size() > 0) matrix_.offset = {shift_.data, a.rows, a.cols, 0, 1};
        Profile& profile = this->profile_;
        profile.norm = profile.magnitude = frobenius;
        profile.can.form_gram = profile.can.read_entries = true;
        profile.cost.column_flops = product_flops<T>(a.rows, a.cols, 1);
        profile.cost.block = efficient_block<T>(a.size());
        profile.cost.blocks_to_widen = cost::dense::blocks_to_widen;
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        const Shifted<T> m = facing(action);
        if (action == Action::forward || action == Action::adjoint)
            return multiply_shifted(m.a, m.offset, x, y);
        if (m.a.cols > longest_fused_row) return this->multiply_twice(action, x, y);
        sum_over_panels(m, y, [&](ConstView<T> panel, View<T> sum) {
            rnla::multiply(panel.adjoint(), product(panel, x, Order::by_rows), sum, 1, 1);
        });
    }

    Matrix<T> materialize(bool adjoint) const override {
        return (adjoint ? matrix_.adjoint() : matrix_).values();
    }

    Matrix<T> gram_matrix(Action action) const override {
        const Shifted<T> m = facing(action);
        Matrix<T> gram(m.a.cols, m.a.cols);
        sum_over_panels(m, gram,
                        [](ConstView<T> panel, View<T> sum) { add_upper_gram(panel, sum); });
        mirror_upper(gram);
        return gram;
    }

    std::optional<double> distance(ConstView<T> left, ConstView<T> right) const override {
        const bool flip = !matrix_.a.row_major();
        const Shifted<T> m = flip ? matrix_.transposed() : matrix_;
        const Index width = std::min<Index>(m.a.cols, left.cols > 0 ? 128 : 4096);
        return tiled_distance(flip ? right.transposed() : left, flip ? left.transposed() : right,
                              (left.cols > 0 ? 32768 : 4096) / width, width,
                              [&](Index i, Index j, View<T> tile) {
                                  m.block(i, j, tile.rows, tile.cols).write(tile);
                              });
    }

  private:
    static constexpr Index longest_fused_row = cost::dense::longest_fused_row_bytes / sizeof(T);

    Shifted<T> facing(Action action) const {
        return action == Action::forward || action == Action::gram ? matrix_ : matrix_.adjoint();
    }

    Matrix<T> shift_;
    Shifted<T> matrix_;
};

template <class T> double centered_norm(ConstView<T> a, ConstView<T> mean) {
    return *DenseOperator<T>(a, mean, 0).distance(Matrix<T>(a.rows, 0), Matrix<T>(0, a.cols));
}

// Each column's average distance from its mean in a few rows, or zero if that is only rounding.
template <class T> std::vector<double> sampled_deviations(ConstView<T> a, ConstView<T> mean) {
    const Index samples = std::min<Index>(a.rows, 16);
    std::vector<double> deviations(a.cols);
    parallel_ranges(
        a.cols, 4096, cost::move * double(samples * a.cols), [&](Index first, Index count) {
            for (Index j = first; j < first + count; ++j) {
                bool varies = false;
                for (Index sample = 0; sample < samples; ++sample) {
                    const T entry = a(sample * a.rows / samples, j), step = entry - mean(0, j);
                    deviations[j] +=
                        std::max(std::abs(std::real(step)), std::abs(std::imag(step))) /
                        double(samples);
                    varies |= entry != a(0, j);
                }
                if (!varies && deviations[j] < 1000 * eps<T> * std::abs(mean(0, j)))
                    deviations[j] = 0;
            }
        });
    return deviations;
}

}  // namespace

template <class T>
std::shared_ptr<const Operator<T>> dense_block(ConstView<T> a, ConstView<T> shift) {
    return std::make_shared<DenseOperator<T>>(a, shift, 0);
}

template <class T> Source<T> dense_source(ConstView<T> a, bool center) {
    const auto make = [&](ConstView<T> shift, double frobenius) {
        if (frobenius > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
        return std::make_shared<DenseOperator<T>>(a, shift, frobenius);
    };
    if (!center) return {make({}, norm(a)), {}};

    Matrix<T> mean = column_means(*dense_block(a, {}));
    if (!all_finite(mean)) {
        require_finite(a);
        throw InputTooLarge();
    }
    const double spread = centered_norm(a, mean), offset = norm(mean) * std::sqrt(double(a.rows));
    if (offset <= dwarfing_ratio * spread &&
        dwarfed_columns<T>(mean, sampled_deviations<T>(a, mean)).empty()) {
        auto op = centered<T>(make({}, std::hypot(spread, offset)), mean, spread);
        return {std::move(op), std::move(mean)};
    }
    // The means' own rounding errors matter now, so find those too.
    const Matrix<T> correction = column_means(*dense_block<T>(a, mean));
    for (Index j = 0; j < a.cols; ++j) mean(0, j) += correction(0, j);
    auto op = make(mean, centered_norm(a, mean));
    return {std::move(op), std::move(mean)};
}

template <class T>
std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T> a, ConstView<T> omega) {
    Matrix<T> image(a.rows, omega.cols, Order::by_rows);
    const double squares = multiply_and_sum_squares(a, omega, image);
    if (!squares_in_range<T>(squares, a.size())) return {dense_source(a, false), Matrix<T>()};
    auto op = std::make_shared<DenseOperator<T>>(a, ConstView<T>{}, std::sqrt(squares));
    return {Source<T>{std::move(op), {}}, std::move(image)};
}

#define RNLA_INSTANTIATE(T)                                                                        \
    template std::pair<Source<T>, Matrix<T>> dense_source_and_product(ConstView<T>, ConstView<T>); \
    template Source<T> dense_source(ConstView<T>, bool);                                           \
    template std::shared_ptr<const Operator<T>> dense_block(ConstView<T>, ConstView<T>);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
