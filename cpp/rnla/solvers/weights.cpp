#include "rnla/solvers/weights.hpp"

#include "rnla/certificates/frobenius_error.hpp"
#include "rnla/factor/orthogonalize.hpp"
#include "rnla/factor/triangular.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/solvers/eigenpairs.hpp"
#include "rnla/solvers/eigenpairs/probe.hpp"

namespace rnla {
namespace {

// Each column is corrected along the earlier ones alone, so that its residual hardly changes.
template <class D> void orthonormalize_in_order(View<D> block, double precision, Random& random) {
    const Index k = block.cols;
    if (k == 0) return;
    const Matrix<D> gram = gram_matrix<D>(block), defect = Matrix<D>::identity(k, k);
    subtract<D>(gram, defect, defect);
    if (largest(column_sizes<D>(defect)) <= 32 * precision) return;
    if (norm<D>(defect) < 0.5)
        return multiply_in_place<D>(block,
                                    triangular_inverse<D>(*cholesky_factor(copy_of<D>(gram))));
    for (Index j = 0; j < k; ++j)
        extend_basis<D>(block.col_range(0, j), block.col_range(j, 1), random);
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
            if (is_empty) weights_[i] = 0;
            else if (weights_[i] < least) light_.push_back(i);
            (weights_[i] > 0 ? counted_ : uncounted_).push_back(i);
        }
    }

    bool has_light_lines() const { return !light_.empty(); }

    // `image` is the unweighted product with the other factor, if there are light lines.
    void project(ConstView<W> image, const std::vector<double>& values, Random& random) {
        if (light_.empty() && uncounted_.empty()) return;
        const Index k = vectors_.cols, count = Index(counted_.size()), rank = std::min(k, count);
        exact_ = converted<D, W>(vectors_);
        const auto projection = [&](Index i, Index j) {
            return values[j] > 0 ? D(image(i, j)) / values[j] : D(0);
        };
        // The projections of a value that is only noise are noise too.
        std::vector<double> changes(k);
        for (const Index i : light_)
            for (Index j = 0; j < k && weights_[i] > 0; ++j)
                changes[j] += abs2(weights_[i] * projection(i, j) - exact_(i, j));
        for (const Index i : light_)
            for (Index j = 0; j < k; ++j)
                if (changes[j] < 0.01) exact_(i, j) = weights_[i] * projection(i, j);

        const Matrix<D> block = select_columns<D>(exact_.transposed(), counted_);
        orthonormalize_in_order(block.transposed().col_range(0, rank), eps<W>, random);
        fill(exact_, D(0));
        for (Index i = 0; i < count; ++i)
            for (Index j = 0; j < rank; ++j) exact_(counted_[i], j) = block(j, i);
        // Only columns with no entry can leave too few lines.
        for (Index j = rank; j < k; ++j)
            exact_(uncounted_[j - rank], j) = D(weights_[uncounted_[j - rank]] = 1);
        Panel::of<D>(exact_).write(0, 0, vectors_);

        for (const Index i : counted_)
            for (Index j = 0; j < k; ++j) exact_(i, j) /= weights_[i];
        for (const Index i : light_)
            for (Index j = 0; j < k && weights_[i] == 0; ++j) exact_(i, j) = projection(i, j);
    }

    // Until this, the vectors are Ũ or Ṽ.
    void divide(double unit) {
        if (exact_.data) {
            scale<D>(exact_, 1 / unit);
            Panel::of<D>(exact_).write(0, 0, vectors_);
        } else if (vectors_.cols > 0 && (unit != 1 || !weights_.empty())) {
            weights_.resize(vectors_.rows, 1);
            for (double& weight : weights_) weight = 1 / weight / unit;
            scale_rows<W>(vectors_, weights_);
        }
    }

  private:
    Matrix<W>& vectors_;
    Weights weights_;
    std::vector<Index> light_, counted_, uncounted_;
    Matrix<D> exact_;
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
                                   profile.cost.pass > 0 || !figures.history.empty());
    if (!will_do && a.has_entries()) {
        const double kept = norm_of(factors.s);
        const double rest = kept == 0
                                ? 0
                                : probed_error<W>(
                                      op->unweighted(), factors, kept,
                                      [&](ConstView<W> x) { return a.mass()->lengths(x); }, random);
        figures.error = rest / std::hypot(1, rest);
    }
    if (a.mass()->side() == Side::columns) factors.transpose();
}

// In the type that the source was opened in.
template <class W>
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
    WeightedFactor<W> u(factors.u, asked.row_weights, {}, least),
        v(factors.v, asked.column_weights, known, least);
    const auto project = [&](WeightedFactor<W>& own, Action action, ConstView<W> other) {
        Matrix<W> image;
        if (own.has_light_lines())
            image = a.mass() ? op->apply_unweighted(action, a.mass()->times(other))
                             : op->apply_unweighted(action, other);
        own.project(image, factors.s, random);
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
        if (!is_hermitian(RandomProduct<D>(op).probe(), {precision}))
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
        undo_in<T>(a, result, result, random);
    } else {
        Triplets<D> wide{{converted<D, T>(factors.u), converted<D, T>(factors.v), factors.s},
                         result.residuals};
        undo_in<D>(a, wide, result, random);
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
