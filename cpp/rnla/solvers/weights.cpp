#include "rnla/solvers/weights.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/eigenpairs/probe.hpp"

namespace rnla {
namespace {

// Makes nearly orthonormal columns orthonormal, and says if they were that. Each is corrected along
// the earlier ones alone, so that its residual hardly changes.
template <class D> bool straighten(View<D> block, double precision) {
    const Matrix<D> gram = gram_matrix<D>(block),
                    defect = Matrix<D>::identity(block.cols, block.cols);
    subtract<D>(gram, defect, defect);
    if (norm<D>(defect) >= 0.5) return false;
    if (largest(column_sizes<D>(defect)) > 32 * precision)
        multiply_in_place<D>(block, triangular_inverse<D>(*cholesky_factor(copy_of<D>(gram))));
    return true;
}

// These rows of op.apply_unweighted(). A few dense lines are quicker to copy than all to multiply.
template <class W>
Matrix<W> unweighted_lines(const Operator<W>& op, Action action, ConstView<W> x,
                           const std::vector<Index>& lines) {
    constexpr Index band = 48, few = 4;
    const Index count = Index(lines.size());
    Matrix<W> image(count, x.cols, Order::by_rows);
    if (!op.profile().can.copy_entries ||
        few * count > (gives_columns(action) ? op.cols() : op.rows())) {
        const Matrix<W> all = op.apply_unweighted(action, x);
        for (Index i = 0; i < count; ++i)
            for (Index j = 0; j < x.cols; ++j) image(i, j) = all(lines[i], j);
        return image;
    }
    Entries a = *op.entries();
    a.transform = unweighted(a.transform, action), a.is_adjoint = gives_columns(action);
    parallel_ranges(count, band, product_flops<W>(count, x.rows, x.cols),
                    [&](Index first, Index height) {
                        const Matrix<W> rows(height, x.rows, Order::by_rows);
                        for (Index i = 0; i < height; ++i)
                            a.write(lines[first + i], 0, rows.row_range(i, 1));
                        multiply<W>(rows, x, image.row_range(first, height));
                    });
    return image;
}

// Ũ or Ṽ, on its way to U or V.
template <class W> class WeightedFactor {
    using D = Double<W>;

  public:
    // A line is light if its weight is under `least`. `known` is as in Transform.
    WeightedFactor(Matrix<W>& vectors, Weights weights, const std::vector<double>& known,
                   double least)
        : vectors_(vectors), weights_(std::move(weights)) {
        if (!known.empty()) weights_.resize(known.size(), 1);
        for (Index i = 0; vectors.cols > 0 && i < Index(weights_.size()); ++i) {
            const bool is_empty = !known.empty() && known[i] == 0;
            if (is_empty && weights_[i] > 0) empty_.emplace_back(i, weights_[i]);
            if (is_empty) weights_[i] = 0;
            else if (weights_[i] < least) light_.push_back(i);
            (weights_[i] > 0 ? counted_ : uncounted_).push_back(i);
        }
    }

    const std::vector<Index>& light_lines() const { return light_; }

    // `image` is the unweighted product of the light lines with the other factor.
    void project(Matrix<W> image, const std::vector<double>& values, Random& random) {
        image_ = std::move(image), values_ = values;
        const auto counts = [&](Index i) { return weights_[i] > 0; };
        bool shows = false;
        for (Index j = 0; j < vectors_.cols; ++j)
            for (const Index i : uncounted_) shows |= vectors_(i, j) != W(0);
        if (shows || std::any_of(light_.begin(), light_.end(), counts)) replace_lines(random);
    }

    // Until this, the vectors are Ũ or Ṽ.
    void divide(double unit) {
        if (vectors_.cols == 0 || (unit == 1 && weights_.empty())) return;
        Weights inverses = weights_;
        inverses.resize(vectors_.rows, 1);
        for (double& own : inverses) own = own > 0 ? 1 / own / unit : 0;
        if (wide_.data) scale_rows<D>(wide_, inverses), Panel::of<D>(wide_).write(0, 0, vectors_);
        else scale_rows<W>(vectors_, inverses);
        for_each_projection([&](Index i, Index j, D own) {
            if (weights_[i] == 0) vectors_(i, j) = W(own / unit);
        });
    }

  private:
    // Calls visit(line, column, entry of U or V), for several columns at once.
    template <class Visit> void for_each_projection(const Visit& visit) const {
        parallel_for(image_.cols, cost::move * double(image_.size()), [&](Index j) {
            for (Index i = 0; i < image_.rows; ++i)
                visit(light_[i], j, values_[j] > 0 ? D(image_(i, j)) / values_[j] : D(0));
        });
    }

    // The light lines get their projections, and those of no weight zeros.
    void replace_lines(Random& random) {
        const Index k = vectors_.cols, rank = std::min(k, Index(counted_.size()));
        View<D> exact;
        if constexpr (std::is_same_v<W, D>) exact = vectors_;
        else exact = wide_ = converted<D, W>(vectors_);
        // The projections of a value that is only noise are noise too.
        std::vector<double> changes(k);
        for_each_projection([&](Index i, Index j, D own) {
            if (weights_[i] > 0) changes[j] += abs2(weights_[i] * own - exact(i, j));
        });
        for_each_projection([&](Index i, Index j, D own) {
            if (changes[j] < 0.01) exact(i, j) = weights_[i] * own;
        });
        for (const Index i : uncounted_) fill(exact.row_range(i, 1), D(0));

        if (!straighten<D>(exact, eps<W>)) {
            const Matrix<D> block = select_columns<D>(exact.transposed(), counted_);
            for (Index j = 0; j < rank; ++j)
                extend_basis<D>(block.transposed().col_range(0, j),
                                block.transposed().col_range(j, 1), random);
            fill(exact, D(0));
            for (Index i = 0; i < block.cols; ++i)
                for (Index j = 0; j < rank; ++j) exact(counted_[i], j) = block(j, i);
            // Only columns with no entry can leave too few lines.
            for (Index j = rank; j < std::min(k, rank + Index(empty_.size())); ++j) {
                const auto [line, weight] = empty_[j - rank];
                exact(line, j) = D(1), weights_[line] = weight;
            }
        }
        if (wide_.data) Panel::of<D>(wide_).write(0, 0, vectors_);
    }

    Matrix<W>& vectors_;
    Weights weights_;
    std::vector<Index> light_, counted_, uncounted_;
    std::vector<std::pair<Index, double>> empty_;  // the columns with no entry, and their weights
    std::vector<double> values_;
    Matrix<W> image_;
    Matrix<D> wide_;  // where the light lines have their digits, if W is single precision
};

// Under this weight, division would leave a line with few digits.
template <class W> double least_safe_weight(const Triplets<W>& triplets) {
    double noise = triplets.residuals.empty() ? 1 : eps<W>;
    for (std::size_t i = 0; i < triplets.residuals.size(); ++i)
        if (const double value = triplets.factors.s[i]; value > 0)
            noise = std::max(noise, triplets.residuals[i] / value);
    return std::min(light_weight, noise / std::pow(eps<W>, 2.0 / 3));
}

// The solver had only coordinates for the long vectors, and so could not measure a small error.
template <class W>
void expand_long_vectors(Source& a, SVD<W>& factors, Figures& figures, Random& random) {
    const auto op = std::static_pointer_cast<const MassOperator<W>>(a.open<W>());
    const Profile& profile = op->profile();
    factors.u = op->expanded(factors.u);
    const std::optional<double> error = figures.error;
    const bool will_do = error && (*error == 0 || is_clear_of_cancellation(profile, *error / 2) ||
                                   profile.cost.pass > 0);
    if (!will_do && a.has_entries()) {
        const double kept = norm_of(factors.s);
        const double rest = kept == 0
                                ? 0
                                : probed_error<W>(
                                      op->unweighted(), factors, kept,
                                      [&](ConstView<W> x) { return a.mass()->lengths(x); }, random);
        // The figure that the solver had is an upper bound.
        figures.error = std::min(error.value_or(1), rest / std::hypot(1, rest));
        if (!figures.history.empty()) figures.history.back() = *figures.error;
    }
    if (a.mass()->side() == Side::columns) factors.transpose();
}

// In the type W that the source was opened in, for a result in T.
template <class T, class W>
void undo_in(Source& a, Triplets<W>& triplets, Figures& figures, Random& random) {
    SVD<W>& factors = triplets.factors;
    const OperatorPtr<W> op = a.open_without_mass<W>();
    const Standardization& asked = a.asked();
    const std::vector<double>& known = a.found(entry_type<W>).transform.known;
    const bool tall = a.rows() >= a.cols();
    if (!op->profile().can.hold_long_vectors) {
        WeightedFactor<W> v(factors.v, tall ? asked.column_weights : asked.row_weights, known, 0);
        v.project({}, factors.s, random);
        return v.divide(a.weight_unit(tall ? Side::columns : Side::rows));
    }
    if (a.mass()) expand_long_vectors(a, factors, figures, random);

    const double least = least_safe_weight(triplets);
    // On the side of a mass matrix, the vectors were formed as projections.
    const auto factor_of = [&](Side side, Matrix<W>& vectors, const Weights& weights) {
        const bool is_formed = a.mass() && a.mass()->side() == side;
        return WeightedFactor<W>(vectors, weights,
                                 side == Side::rows || is_formed ? std::vector<double>() : known,
                                 is_formed ? 0 : least);
    };
    WeightedFactor<W> u = factor_of(Side::rows, factors.u, asked.row_weights),
                      v = factor_of(Side::columns, factors.v, asked.column_weights);
    // A value that T cannot hold beside the first is noise, and its projections would overflow.
    std::vector<double> values = factors.s;
    for (double& value : values) value *= is_within_range<T>(value, factors.s[0]);
    const auto project = [&](WeightedFactor<W>& own, Action action, ConstView<W> other) {
        const std::vector<Index>& lines = own.light_lines();
        Matrix<W> image;
        if (!lines.empty())
            image = a.mass() ? unweighted_lines<W>(*op, action, a.mass()->times(other), lines)
                             : unweighted_lines(*op, action, other, lines);
        own.project(std::move(image), values, random);
    };
    // The short side has the errors of the iteration, so it goes first.
    if (tall) project(v, Action::adjoint, factors.u);
    project(u, Action::forward, factors.v);
    if (!tall) project(v, Action::adjoint, factors.u);
    u.divide(a.weight_unit(Side::rows)), v.divide(a.weight_unit(Side::columns));
}

}  // namespace

void require_positive_definite(const Mass& mass) {
    constexpr Index steps = 24;
    const Panel& matrix = mass.given();
    with_entry_type(in_double(matrix.type), [&](auto zero) {
        using D = Double<decltype(zero)>;
        Source source(matrix, entry_type<D>);
        const NormalizedOperator<D> op(*source.open<D>(), Orientation::as_given);
        const double precision = eps_of(matrix.type);
        if (!is_hermitian(RandomProduct<D>(op).probe, {precision}))
            throw std::invalid_argument(
                std::string(mass.side() == Side::rows ? "row" : "column") +
                "_weights is a matrix that is not Hermitian (symmetric). If that is an error of "
                "rounding, pass the mean of it and its conjugate transpose");
        EigenOptions options{1, Which::smallest, 0.1, steps};
        options.entry_eps = precision;
        Random random(0);
        const EigenAnswer<D> least = eigenpairs<D>(source, options, random);
        if (least.pairs.values[0] < -100 * least.noise) throw NotPositiveDefinite(mass.side());
    });
}

template <class T> void undo_weights(Source& a, Approximation<T>& result, Random& random) {
    using D = Double<T>;
    const std::vector<double>& known = a.found(result.opened_as).transform.known;
    if (!a.mass() && a.asked().row_weights.empty() && a.asked().column_weights.empty() &&
        std::count(known.begin(), known.end(), 0.0) == 0)
        return;
    SVD<T>& factors = result.factors;
    if (result.opened_as == entry_type<T>) {
        undo_in<T, T>(a, result, result, random);
    } else {
        Triplets<D> wide{{converted<D, T>(factors.u), converted<D, T>(factors.v), factors.s},
                         result.residuals};
        undo_in<T, D>(a, wide, result, random);
        factors.u = converted<T, D>(wide.factors.u), factors.v = converted<T, D>(wide.factors.v);
    }
    if (a.mass()) result.spare = {};

    const double unit = a.weight_unit(Side::rows) * a.weight_unit(Side::columns),
                 first = factors.rank() > 0 ? factors.s[0] : 0;
    if (!all_finite<T>(factors.u) || !all_finite<T>(factors.v) ||
        !(first * unit <= largest_of(entry_type<T>)) ||
        (first > safe_min<T> && first * unit < safe_min<T>))
        throw std::invalid_argument(
            "with these weights, the values or vectors are outside the range of A's floating-point "
            "type; scale the weights to be nearer 1");
    for (auto* sizes : {&factors.s, &result.residuals})
        for (double& size : *sizes) size *= unit;
    factors.fix_signs();
}

#define RNLA_INSTANTIATE(T) template void undo_weights(Source&, Approximation<T>&, Random&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
