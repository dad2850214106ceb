#include "rnla/operators/lazy.hpp"

#include "rnla/core/tuning.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/hermitian_eigen.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/operators/source.hpp"
#include "rnla/reductions/r_factor.hpp"

namespace rnla {

// Tuned on bench/{large,cluster}.py.
namespace cost::lazy {
constexpr Index block = 32;
// A pass that reads costs more than any arithmetic that saves one. One that does not still waits
// for a scheduler. Both are in products with one vector.
constexpr double reading = 1e6, least_reading = 1e12, scheduling = 16;
constexpr Index long_aspect = 16;  // from which the Gram matrix may be 5/3 times as wide
}  // namespace cost::lazy

namespace {

// The Gram product that takes one pass.
std::optional<Action> one_pass_action(const LazyMatrix& a) {
    if (a.imply_basis || (a.whole_rows && (a.rows >= a.cols || !a.whole_columns)))
        return Action::gram;
    return a.whole_columns ? std::optional(Action::gram_of_adjoint) : std::nullopt;
}

template <class Sum> Sink sink_for(View<Sum> out) {
    fill(out, Sum(0));
    return [out](Index first, const Panel& rows) {
        if (rows.cols != out.cols || first < 0 || first + rows.rows > out.rows)
            throw std::invalid_argument("a product has the wrong shape");
        add_to(out.row_range(first, rows.rows), rows.to_matrix<Sum>(Order::by_rows));
    };
}

// The coordinates of A·X in a basis A·C, and C, from the Gram matrix alone. That basis is
// orthonormal only if the columns of A·X are nearly orthogonal, and no more than `most` times their
// length has cancelled in them.
template <class D>
std::optional<std::pair<Matrix<D>, Matrix<D>>> implied_product(const Profile& op, ConstView<D> gram,
                                                               ConstView<D> x, double most) {
    const Index width = x.cols;
    const Matrix<D> small = product(x.adjoint(), product(gram, x));
    const std::vector<double> levels = rounding_levels<D>(x, uncancelled_lengths(op, gram));
    Weights sizes(width), inverses(width);
    for (Index j = 0; j < width; ++j) {
        sizes[j] = std::sqrt(std::real(small(j, j))), inverses[j] = 1 / sizes[j];
        if (!(sizes[j] > 0x1p-400 && levels[j] <= most * sizes[j])) return std::nullopt;
    }
    scale_both_sides<D>(small, inverses);
    mirror_upper<D>(small);
    const HermitianEigen<D> eigen(small, width);
    if (!(eigen.values().back() > 0.75)) return std::nullopt;

    // With `small` = W·Λ·Wᴴ, the coordinates are W·Λ^½·Wᴴ·sizes.
    const Matrix<D> w = eigen.leading_vectors(width);
    const auto power = [&](double exponent, const Weights& of_columns) {
        Weights values = eigen.values();
        for (double& value : values) value = std::pow(value, exponent);
        const Matrix<D> right = copy_of(w.adjoint());
        scale_rows<D>(right, values), scale_rows(right.transposed(), of_columns);
        return product<D>(w, right);
    };
    return std::pair(power(0.5, sizes), product(x, power(-0.5, inverses).adjoint()));
}

// A product before its weights. The pass that gives a factor so gives its light lines too.
template <class T> struct LatestProduct {
    Action action = Action::gram;
    Matrix<T> unit = {}, image = {};
    double size = 0;  // of the block that was multiplied, which is `unit` times this

    // If that block had orthogonal columns of one length, and they span x.
    std::optional<Matrix<T>> image_of(Action wanted, ConstView<T> x) const {
        if (wanted != action) return std::nullopt;
        const Matrix<T> coordinates = product(unit.adjoint(), x), outside = copy_of(x);
        scale(coordinates, Real<T>(unit.cols));
        subtract_product<T>(unit, coordinates, outside);
        if (!(norm<T>(outside) <= 100 * eps<T> * norm(x))) return std::nullopt;
        scale(coordinates, Real<T>(1 / size));
        return product<T>(image, coordinates, Order::by_rows);
    }
};

template <class T> class LazyOperator final : public Operator<T> {
    using D = Double<T>;

  public:
    LazyOperator(Profile profile, const LazyMatrix& matrix, PassRequest request,
                 Transform transform, Panel gram)
        : Operator<T>(std::move(profile)), matrix_(matrix), request_(std::move(request)),
          transform_(std::move(transform)), gram_(std::move(gram)) {}

    void multiply(Action action, ConstView<T> x, View<T> y) const override {
        if (x.cols == 0 || (action == Action::forward && implies(x, y))) return;
        if (is_gram(action) && action != one_pass_action(matrix_))
            return this->multiply_twice(action, x, y);
        const Weights& weights =
            gives_columns(action) ? request_.asked.column_weights : transform_.row_weights;
        if (is_gram(action) || matrix_.imply_basis || !has_light_lines(weights))
            return pass(transform_, action, x, y, {});
        latest_ = {};
        copy<T>(apply_unweighted(action, x), y);
        latest_ = {action, normalized_copy(x), copy_of<T>(y), norm(x)};
        scale_rows(y, weights);
    }

    Matrix<T> apply_unweighted(Action action, ConstView<T> x) const override {
        if (std::optional<Matrix<T>> known = latest_.image_of(action, x)) return std::move(*known);
        Matrix<T> y(gives_columns(action) ? this->cols() : this->rows(), x.cols, Order::by_rows);
        pass(unweighted(transform_, action), action, x, y, {});
        return y;
    }

    std::pair<Matrix<T>, Matrix<T>> apply_halves(Action action, ConstView<T> x) const override {
        if (action != one_pass_action(matrix_)) return Operator<T>::apply_halves(action, x);
        Matrix<T> half(action == Action::gram ? this->long_length(x.cols) : this->cols(), x.cols,
                       Order::by_rows),
            y(x.rows, x.cols, Order::by_rows);
        pass(transform_, action, x, y, sink_for<T>(half));
        return {std::move(half), std::move(y)};
    }

    Matrix<T> gram_matrix(Action action) const override {
        if (!this->profile_.cost.has_gram() || action != short_side_action(this->profile_))
            return Operator<T>::gram_matrix(action);
        return (gram_.is_empty() ? summed_again() : gram_).template to_matrix<T>(Order::by_columns);
    }

    Matrix<D> gram_in_double(Action) const override {
        return (!gram_.is_empty() && gram_.holds<D>() ? gram_ : summed_again())
            .template to_matrix<D>(Order::by_columns);
    }

    OperatorPtr<Single<T>> in_single(int exponent) const override {
        Transform scaled = transform_;
        scaled.exponent = exponent;
        return std::make_shared<LazyOperator<Single<T>>>(this->profile_.in_single(exponent),
                                                         matrix_, request_, scaled, Panel());
    }

    OperatorPtr<T> r_factor() const override {
        const Panel r =
            reduced(matrix_.reduce_with(transform_.row_weights), RFactor(entry_type<T>, transform_))
                ->factor();
        return Source(Panel::owning(r.to_matrix<T>(Order::by_rows))).open<T>();
    }

  private:
    void pass(const Transform& transform, Action action, ConstView<T> x, View<T> y,
              const Sink& half) const {
        const Panel argument = Panel::owning(copy_of(x, Order::by_rows));
        if (y.rows > this->profile_.short_side())
            return matrix_.multiply(transform, action, argument, sink_for(y), half);
        const Matrix<D> sum(y.rows, y.cols, Order::by_rows);  // it has many terms
        matrix_.multiply(transform, action, argument, sink_for<D>(sum), half);
        Panel::of<D>(sum).write(0, 0, y);
    }

    Panel summed_again() const {
        PassRequest again{request_.asked, request_.working, entry_type<D>};
        if (matrix_.rows >= matrix_.cols)
            again.asked.fill = transform_.fill.empty() ? Fill() : transform_.fill;
        return pass_over(matrix_, again).gram;
    }

    bool implies(ConstView<T> x, View<T> y) const {
        if (!matrix_.imply_basis || this->profile_.cost.gram > 0) return false;
        // The squared ratio multiplies eps, and errors that all fall one way may add a factor
        // of 32.
        const double most = gram_.holds<T>() ? 3.5 : 32;
        const Matrix<D> wider =
            gram_.holds<D>() ? Matrix<D>() : gram_.to_matrix<D>(Order::by_columns);
        const auto found =
            implied_product<D>(this->profile_, wider.data ? ConstView<D>(wider) : gram_.dense<D>(),
                               converted<D, T>(x), most);
        if (!found) return false;
        Panel::of<D>(found->first).write(0, 0, y);
        matrix_.imply_basis(transform_, Panel::owning(converted<T, D>(found->second)));
        return true;
    }

    const LazyMatrix& matrix_;
    PassRequest request_;
    Transform transform_;
    Panel gram_;
    mutable LatestProduct<T> latest_;
};

}  // namespace

template <class T> Profile lazy_profile(const LazyMatrix& a) {
    using namespace cost::lazy;
    const Index m = std::max(a.rows, a.cols), n = std::min(a.rows, a.cols);
    Profile profile = a.is_adjoint() ? Profile::plain<T>(m, n) : Profile::plain<T>(a.rows, a.cols);
    profile.can.hold_long_vectors = !a.imply_basis;
    profile.can.r_factor = a.rows >= 2 * a.cols && a.gathers_rows;
    profile.can.square_only_as_given = one_pass_action(a) == Action::gram;
    Costs& costs = profile.cost;
    costs.column = product_flops<T>(m, n, 1);
    costs.block = block;
    costs.pass = std::max(reading * costs.column, least_reading);
    if (a.resident && !a.sparse && a.rows >= a.cols) {
        costs.pass = scheduling * costs.column;
        if (std::is_same_v<T, double> && a.whole_rows) costs.single_block = block / 2;
    }
    const Index widest = tuning.lazy_gram_side * (m >= long_aspect * n ? 5 : 3) / 3;
    if (n > widest || !(a.rows >= a.cols ? a.gathers_rows : a.gathers_columns)) return profile;
    costs.gram = costs.column * double(n) / 2;
    if constexpr (!std::is_same_v<T, Double<T>>) {
        costs.gram_in_double = 2 * costs.gram;
        // A dense panel is converted as it is packed, in little time beside the pass.
        if (!a.sparse) costs.gram = costs.gram_in_double;
    }
    return profile;
}

FirstPass pass_over(const LazyMatrix& a, const PassRequest& request) {
    const bool by_rows = request.gram_type ? a.rows >= a.cols : a.whole_rows && !a.is_adjoint();
    const Reduce reduce = a.reduce_with(request.asked.row_weights);
    return by_rows ? pass_by_rows(reduce, request)
                   : pass_by_columns(reduce, request, !a.is_adjoint());
}

template <class T>
OperatorPtr<T> lazy_operator(Profile profile, const LazyMatrix& matrix, const PassRequest& request,
                             const FirstPass& found) {
    // A further pass sums the Gram matrix only if it reads nothing, or gives more digits.
    const std::vector<double>& lengths = found.transform.lengths;
    const bool may_sum =
        (request.gram_type ? *request.gram_type != entry_type<Double<T>> : matrix.resident) &&
        (lengths.empty() || least_positive(lengths) > 0x1p-100 * norm_of(lengths));
    Costs& costs = profile.cost;
    for (double* cost : {&costs.gram, &costs.gram_in_double})
        *cost = may_sum ? *cost + costs.pass : HUGE_VAL;
    if (!found.gram.is_empty()) {
        costs.gram = 0;
        if (!found.gram.holds<T>()) costs.gram_in_double = 0;
    }
    if (is_extreme<T>(exponent_of(profile.magnitude))) costs.gram = HUGE_VAL;
    if (found.moments.sparse) costs.single_block = 0;
    profile.longest_rows = found.longest;
    return std::make_shared<LazyOperator<T>>(std::move(profile), matrix, request, found.transform,
                                             found.gram);
}

#define RNLA_INSTANTIATE(T)                                                                  \
    template Profile lazy_profile<T>(const LazyMatrix&);                                     \
    template OperatorPtr<T> lazy_operator<T>(Profile, const LazyMatrix&, const PassRequest&, \
                                             const FirstPass&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
