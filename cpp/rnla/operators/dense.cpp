#include "rnla/operators/dense.hpp"

#include "rnla/core/errors.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/operators/gram_sum.hpp"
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
    // The matrix that meets the block first.
    Shifted facing(Action action) const {
        return action == Action::forward || action == Action::gram ? *this : adjoint();
    }
    void write(View<T> out) const { offset.data ? subtract(a, offset, out) : copy(a, out); }
    Matrix<T> values() const {
        Matrix<T> out(a.rows, a.cols, a.col_stride == 1 ? Order::by_rows : Order::by_columns);
        write(out);
        return out;
    }
};

Sweep sweep_for(Action action) { return is_twofold(action) ? Sweep::fused : Sweep::gather; }

// A sweep saves the pass that would shift the entries, or that of the second product.
template <class T> bool is_worth_sweeping(const Shifted<T>& m, Sweep kind, Index width) {
    if (m.offset.data)
        return can_sweep(m.a) && width <= cost::sweep::most_vectors * vector_width<T>();
    return kind == Sweep::fused && can_fuse(m.a) && width <= vector_width<T>() &&
           m.a.size() * Index(sizeof(T)) > cost::dense::cached_bytes;
}

// A lone vector would fill one lane of a product. These kernels run along the rows instead.
template <class T> bool runs_along_rows(const Shifted<T>& m, const Weights& weights, Index width) {
    return !is_complex<T> && width == 1 && m.a.col_stride == 1 && !m.offset.data &&
           weights.empty() && m.a.cols >= cost::dense::least_lone_row;
}

template <class T> void add_lone_gram_product(ConstView<T> a, const T* x, T* sum) {
    constexpr Index group = 4;
    std::vector<T> own(a.cols);
    for (Index i = 0; i < a.rows; i += group) {
        const ConstView<T> rows = a.row_range(i, std::min(group, a.rows - i)).transposed();
        T image[group];
        kernels<T>().dots(rows, x, image);
        kernels<T>().combine(rows, image, own.data());
    }
    const T one = 1;
    kernels<T>().combine(column_view(own.data(), a.cols), &one, sum);
}

// out = Aᴴ·A·X, summed over panels of weighed rows that are each read from memory once.
template <class T>
void gram_product_by_panels(const Shifted<T>& matrix, const Weights& weights, ConstView<T> x,
                            View<T> out) {
    using namespace cost::dense;
    const Index rows = matrix.a.rows, cols = matrix.a.cols;
    const Index height =
        even_piece(rows, std::max(panel_rows, panel_bytes / (cols * Index(sizeof(T)))),
                   cost::product::row_unit);
    const Index panels = ceil_div(rows, height);
    const Index lanes = std::clamp<Index>(sum_entries / out.size() / 2 * 2, 2, most_sums),
                used = std::min(lanes, panels);
    const Matrix<T> sums = Matrix<T>::zeros(out.size(), used);
    const Matrix<T> lone = runs_along_rows(matrix, weights, x.cols) ? copy_of(x) : Matrix<T>();
    const auto sum = [&](Index lane) {
        return View<T>(sums.address(0, lane), out.rows, out.cols, out.cols, 1);
    };
    for (Index done = 0; done < panels; done += used)
        parallel_for(std::min(used, panels - done), product_flops<T>(height * used, cols, out.cols),
                     [&](Index lane) {
                         const Index first = (done + lane) * height;
                         const Shifted<T> panel =
                             matrix.block(first, 0, std::min(height, rows - first), cols);
                         if (lone.data)
                             return add_lone_gram_product(panel.a, lone.data,
                                                          sums.address(0, lane));
                         const Matrix<T> values = panel.offset.data ? panel.values() : Matrix<T>();
                         const ConstView<T> a = panel.offset.data ? values : panel.a;
                         const Matrix<T> image = product(a, x, Order::by_rows);
                         scale_rows(image, weights, first), scale_rows(image, weights, first);
                         multiply(a.adjoint(), image, sum(lane), 1, 1);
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

// factor·(A - offset), in single precision.
class RoundedDense final : public Operator<float> {
  public:
    RoundedDense(const Profile& exact, Shifted<double> matrix, double factor)
        : Operator(rounded_profile(exact, factor)), matrix_(matrix), factor_(factor) {}

    void multiply(Action action, ConstView<float> x, View<float> y) const override {
        const Shifted<double> m = matrix_.facing(action);
        sweep_dense(sweep_for(action), m.a, m.offset, factor_, x, y);
    }

    void multiply_weighted_cogram(const Weights& weights, ConstView<float> x,
                                  View<float> y) const override {
        const Shifted<double> m = matrix_.adjoint();
        sweep_dense(Sweep::fused, m.a, m.offset, factor_, x, y, weights);
    }

  private:
    Shifted<double> matrix_;
    double factor_;
};

template <class T> class DenseOperator final : public Operator<T> {
  public:
    DenseOperator(ConstView<T> a, ConstView<T> shift, double frobenius, Glimpse glimpse)
        : Operator<T>(dense_profile(a, shift.size() > 0)), shift_(copy_of(shift, Order::by_rows)),
          matrix_{a, {}} {
        if (shift.size() > 0) matrix_.offset = {shift_.data, a.rows, a.cols, 0, 1};
        this->profile_.norm = this->profile_.magnitude = frobenius;
        this->profile_.glimpse = std::move(glimpse);
    }

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        multiply_weighted(action, {}, x, y);
    }

    void multiply_weighted_cogram(const Weights& weights, ConstView<T> x,
                                  View<T> y) const override {
        multiply_weighted(Action::cogram, weights, x, y);
    }

    std::shared_ptr<const Operator<Single<T>>> rounded(
        [[maybe_unused]] double factor) const override {
        if constexpr (std::is_same_v<T, double>)
            if (std::all_of(shift_.data, shift_.data + shift_.size(),
                            [=](T shift) { return std::isfinite(factor * shift); }))
                return std::make_shared<RoundedDense>(this->profile_, matrix_, factor);
        return nullptr;
    }

    Matrix<T> materialize(bool adjoint) const override {
        return (adjoint ? matrix_.adjoint() : matrix_).values();
    }

    std::optional<Entries<T>> entries() const override {
        if (matrix_.offset.data) return std::nullopt;
        return Entries<T>{matrix_.a};
    }

    Matrix<T> gram_matrix(Action action) const override {
        const Shifted<T> m = matrix_.facing(action);
        return dense_gram(m.a, m.offset).gram;
    }

    Matrix<Double<T>> widened_gram(Action action) const override {
        return summed_gram(*this, action, Summing::in_double);
    }

    void add_gram(const Weights& weights, GramSum<Double<T>>& sum) const override {
        const Shifted<T> m = matrix_.facing(sum.action());
        sum.add(m.a, m.offset, weights);
    }

    std::optional<double> weighted_distance(const Weights& weights, ConstView<T> left,
                                            ConstView<T> right) const override {
        const bool flip = !matrix_.a.row_major();
        const Shifted<T> m = flip ? matrix_.transposed() : matrix_;
        const Index width = std::min<Index>(m.a.cols, left.cols > 0 ? 128 : 4096);
        return tiled_distance(
            flip ? right.transposed() : left, flip ? left.transposed() : right,
            (left.cols > 0 ? 32768 : 4096) / width, width, [&](Index i, Index j, View<T> tile) {
                m.block(i, j, tile.rows, tile.cols).write(tile);
                scale_rows(flip ? tile : tile.transposed(), weights, flip ? i : j);
            });
    }

  private:
    static constexpr Index longest_fused_row = cost::dense::longest_fused_row_bytes / sizeof(T);

    void multiply_weighted(Action action, const Weights& weights, ConstView<T> x, View<T> y) const {
        const Shifted<T> m = matrix_.facing(action);
        if (sweep_for(action) == Sweep::fused && runs_along_rows(m, weights, x.cols))
            return gram_product_by_panels(m, weights, x, y);
        if constexpr (!is_complex<T>)
            if (is_worth_sweeping(m, sweep_for(action), x.cols))
                return sweep_dense<T, T>(sweep_for(action), m.a, m.offset, 1, x, y, weights);
        if (!is_twofold(action)) return multiply_shifted(m.a, m.offset, x, y);
        if (m.a.cols <= longest_fused_row) gram_product_by_panels(m, weights, x, y);
        else if (action == Action::gram) this->multiply_twice(action, x, y);
        else Operator<T>::multiply_weighted_cogram(weights, x, y);
    }

    Matrix<T> shift_;
    Shifted<T> matrix_;
};

}  // namespace

template <class T> Profile dense_profile(ConstView<T> a, bool shifted) {
    Profile profile = Operator<T>::plain_profile(a.rows, a.cols);
    const Index n = profile.short_side(), m = std::max(a.rows, a.cols);
    profile.can.form_gram = profile.can.read_entries = true;
    const bool hides_shift =
        can_sweep(a) && a.size() * Index(sizeof(T)) > cost::dense::cached_bytes;
    profile.cost.column_flops = product_flops<T>(a.rows, a.cols, 1) *
                                (shifted && !hides_shift ? cost::dense::shifting_loss : 1);
    profile.cost.gram_flops =
        product_flops<T>(m + cost::gram::result_rows, n, n + cost::gram::packing_columns) / 2;
    if (!std::is_same_v<T, Double<T>>)
        profile.cost.widened_gram_flops = 2 * profile.cost.gram_flops;
    profile.cost.block = efficient_block<T>(a.size());
    profile.cost.blocks_to_widen = cost::dense::blocks_to_widen;
    if (std::is_same_v<T, double> && can_sweep(a) && a.size() >= tuning.least_rounded_entries)
        profile.cost.rounded_block = vector_width<float>();
    if (can_fuse(a.rows >= a.cols ? a : a.transposed()))
        profile.cost.rounded_share = cost::dense::fused_rounded_share;
    return profile;
}

template <class T>
std::shared_ptr<const Operator<T>> dense_block(ConstView<T> a, ConstView<T> shift, double norm,
                                               Glimpse glimpse) {
    if (norm > std::numeric_limits<Real<T>>::max()) throw InputTooLarge();
    return std::make_shared<DenseOperator<T>>(a, shift, norm, std::move(glimpse));
}

#define RNLA_INSTANTIATE(T)                                                                     \
    template Profile dense_profile(ConstView<T>, bool);                                         \
    template std::shared_ptr<const Operator<T>> dense_block(ConstView<T>, ConstView<T>, double, \
                                                            Glimpse);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
