#include "rnla/reductions/gram_sum.hpp"

#include "rnla/core/parallel.hpp"
#include "rnla/kernels/dense_gram.hpp"
#include "rnla/kernels/product.hpp"
#include "rnla/kernels/sparse_gram.hpp"
#include "rnla/matrix/entries.hpp"
#include "rnla/matrix/sparse_panel.hpp"

namespace rnla {

template <class S> struct GramSum::Open {
    Index order;
    DenseGramSum<S> dense = {};
    SparseGramSum<S> sparse = {};
    Matrix<S> sum = {};
    Row rows = {};  // that wait to be added, each with a sign
    Weights signs = {};
    // For a sum over columns. The rows are weighted in the end, and with `centers` the constant
    // direction is then taken out of both sides.
    Weights row_weights = {};
    bool centers = false;

    // In double precision, since there may be many and their signs alternate.
    void add_rows() {
        using D = Double<S>;
        if (!sum.data) sum = Matrix<S>::zeros(order, order);
        if (signs.empty()) return;
        const Panel waiting{
            {EntryType::complex128, rows.data(), Index(signs.size()), order, order, 1}};
        const Matrix<D> left = waiting.to_matrix<D>(Order::by_rows), right = copy_of<D>(left);
        scale_rows<D>(right, signs);
        if constexpr (std::is_same_v<S, D>) multiply<D>(left.adjoint(), right, sum, 1, 1);
        else
            parallel_ranges(order, 32, cost::move * double(sum.size()), [&](Index j, Index width) {
                const Matrix<D> band = converted<D, S>(sum.col_range(j, width));
                multiply<D>(left.adjoint(), right.col_range(j, width), band, 1, 1);
                Panel::of<D>(band).write(0, 0, sum.col_range(j, width));
            });
        rows.clear(), signs.clear();
    }

    Matrix<S> finish(Side side) {
        const bool corrected = centers || !signs.empty() || sum.data;
        const auto add_weighted = [&](Matrix<S> gram) {
            scale_both_sides<S>(gram, row_weights);
            add_or_take(std::move(gram), sum);
        };
        if (!dense.is_empty()) add_weighted(dense.release().gram);
        if (!sparse.is_empty()) {
            Matrix<S> gram = sparse.release();
            if (is_complex<S> && side == Side::columns) copy(gram.conjugate(), gram);
            add_weighted(std::move(gram));
        }
        add_rows();
        if (centers) {
            const Matrix<S> e = constant_vector<S>(order, row_weights);
            for (const View<S> gram : {View<S>(sum), sum.transposed()})
                subtract_product<S>(e, product(e.adjoint(), gram), gram);
        }
        if (corrected && is_complex<S>) mirror_upper<S>(sum);
        for (Index j = 0; j < order; ++j) sum(j, j) = std::real(sum(j, j));
        return std::move(sum);
    }
};

template <class S> GramSum::Open<S>& GramSum::open(Index order) {
    if (!open_) open_.reset(new Open<S>{order});
    return *static_cast<Open<S>*>(open_.get());
}

void GramSum::expect(double norm) {
    // It is a multiple of this, so that it is nearly always zero.
    const int step = is_double(type_) ? 384 : 48;
    const int exponent =
        step * std::clamp(int(std::lround(-exponent_of(norm) / double(step))), -2, 2);
    if (exponent == exponent_) return;
    close();
    const int before = std::exchange(exponent_, exponent);
    add_gram(std::exchange(total_, {}), before);
}

void GramSum::add(const Panel& panel, const Transform& transform) {
    const bool of_rows = side_ == Side::rows;
    Weights weights = of_rows ? transform.row_weights : transform.weights;
    if (exponent_ != 0) weights.resize(of_rows ? panel.rows : panel.cols, 1);
    for (double& weight : weights) weight = std::ldexp(weight, exponent_);
    // A kernel takes its shift in the type of the sum. What that leaves is deferred.
    Row shift = rounded_to(type_, transform.shift);
    // The integer kernel takes only whole shifts along its sum.
    if (!of_rows && !panel.is_sparse() && panel.holds_bytes() && weights.empty())
        for (auto& own : shift) own = std::rint(own.real());
    Row deferred = transform.deferred;
    deferred.resize(shift.size());
    const double root = length_of_ones(panel.rows, transform.row_weights);
    for (std::size_t j = 0; j < shift.size(); ++j)
        deferred[j] = (deferred[j] + (transform.shift[j] - shift[j])) * root;

    with_entry_type(type_, [&](auto zero) {
        using S = decltype(zero);
        Open<S>& sum = open<S>(of_rows ? panel.cols : panel.rows);
        if (!of_rows) sum.row_weights = transform.row_weights, sum.centers |= !is_zero(deferred);
        if (!panel.is_sparse()) {
            const Reading<S> a(panel, shift, transform.fill);
            return sum.dense.add(of_rows ? a.dense() : a.dense().adjoint(), weights);
        }
        const Entries own = without_shift<S>({panel, {shift, {}, {}, 0, transform.fill}});
        const Reading<S> a(own.panel, {}, own.transform.fill);
        sum.sparse.add(
            a.sparse(),
            plan_sparse_gram(a.sparse(), panel.is_by_rows() != of_rows, own.panel.pattern->sorted),
            weights);
    });
    if (of_rows && !is_zero(deferred)) add_row(deferred, -1);
}

void GramSum::add_row(const Row& row, double sign) {
    if (is_zero(row)) return;
    with_entry_type(type_, [&](auto zero) {
        auto& sum = open<decltype(zero)>(Index(row.size()));
        for (const auto entry : row) sum.rows.push_back(entry * std::ldexp(1.0, exponent_));
        sum.signs.push_back(sign);
        // Until there are many, they take less room than a further matrix would.
        if (Index(sum.signs.size()) >= 64 + sum.order / 8) sum.add_rows();
    });
}

void GramSum::add_gram(const Panel& gram, int exponent) {
    if (gram.is_empty()) return;
    with_entry_type(type_, [&](auto zero) {
        using S = decltype(zero);
        Matrix<S> term = gram.to_matrix<S>(Order::by_columns);
        scale_by_power_of_two<S>(term, 2 * (exponent_ - exponent));
        add_or_take(std::move(term), open<S>(gram.cols).sum);
    });
}

template <class S> Matrix<S> GramSum::take() {
    add_gram(std::exchange(total_, {}), exponent_);
    return static_cast<Open<S>*>(std::exchange(open_, nullptr).get())->finish(side_);
}

void GramSum::close() {
    if (open_)
        total_ = with_entry_type(type_,
                                 [&](auto zero) { return Panel::owning(take<decltype(zero)>()); });
}

template <class S> Matrix<S> GramSum::release(const Weights& given) {
    Matrix<S> gram = take<S>();
    Weights weights = side_ == Side::rows ? given : Weights();
    if (exponent_ != 0) weights.resize(gram.cols, 1);
    for (double& weight : weights) weight = std::ldexp(weight, -exponent_);
    scale_both_sides<S>(gram, weights);
    return gram;
}

#define RNLA_INSTANTIATE(T) template Matrix<T> GramSum::release<T>(const Weights&);
RNLA_FOR_EACH_SCALAR(RNLA_INSTANTIATE)

}  // namespace rnla
