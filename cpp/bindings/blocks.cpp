// What stores, Dask arrays and streams do with each block.
#include "bindings/any_operator.hpp"
#include "bindings/sparse_arrays.hpp"
#include "rnla/factor/svd.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/kernels/dense_sweep.hpp"
#include "rnla/operators/centered.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/sparse.hpp"

namespace rnla::bindings {
namespace {

template <class T> py::object thin_qr(ConstView<T> a) {
    require(a.rows >= a.cols && a.cols >= 1);
    auto [q, r] = compute(a.rows, a.cols, [&] {
        const TallQR<T> qr(a);
        Matrix<T> basis(a.rows, a.cols);
        qr.expand(Matrix<T>::identity(a.cols, a.cols), basis);
        return std::pair(std::move(basis), qr.r());
    });
    return py::make_tuple(to_array(std::move(q)), to_array(std::move(r)));
}

template <class T>
py::object dense_product(ConstView<T> a, const py::array& block, Action action,
                         const std::optional<py::array>& mean) {
    const ConstView<T> x = view_of<T>(block), shift = view_or_empty<T>(mean);
    require(action != Action::cogram && a.size() > 0 && x.cols > 0);
    require(x.rows == (action == Action::adjoint ? a.rows : a.cols) &&
            (!mean || (shift.rows == 1 && shift.cols == a.cols)));
    return to_array(
        compute(a.rows, a.cols, [&] { return dense_block(a, shift)->apply(action, x); }));
}

template <class T> py::object triangular_factor(ConstView<T> a) {
    require(a.rows >= a.cols && a.cols >= 1);
    return to_array(compute(a.rows, a.cols, [&] {
        const int exponent = safe_exponent<T>(column_sizes(a), a.size());
        Matrix<T> r = TallQR<T>(a, exponent).r();
        scale_by_power_of_two(r, -exponent);
        return r;
    }));
}

// (mean, what its rounding left out, lengths)
template <class T> py::object to_tuple(ColumnMoments<T> moments) {
    return py::make_tuple(to_array(std::move(moments.mean)), to_array<Double<T>>(moments.rest),
                          to_array<double>(moments.lengths));
}

// A block is a 2-D array, or SparseArrays.
py::object moments_of(const py::object& block) {
    if (py::isinstance<py::array>(block))
        return with_view(block, [](auto a) {
            require(a.size() > 0);
            return to_tuple(compute(a.rows, a.cols, [&] { return column_moments(a); }));
        });
    const auto& a = block.cast<const SparseArrays&>();
    return a.visit([&](auto stored) {
        return to_tuple(compute(stored.rows, stored.cols, [&] {
            return column_moments(stored, a.capacity(), a.by_columns);
        }));
    });
}

using Row = std::optional<py::array>;

template <class T> ConstView<T> row_or_empty(const Row& row, Index cols) {
    const ConstView<T> view = view_or_empty<T>(row);
    require(!row || (view.rows == 1 && view.cols == cols));
    return view;
}

// (block - before - after) / divisors, where `before` is subtracted from the entries, and `after`
// from the products.
py::object block_operator(const py::object& block, const Row& before, const Row& after,
                          const std::optional<Reals>& divisors) {
    const auto wrapped = [&](auto op, auto zero) {
        using T = decltype(zero);
        require(!divisors || divisors->size() == op->cols());
        if (after) op = shifted(op, row_or_empty<T>(after, op->cols()));
        if (divisors) op = scaled(op, to_vector(*divisors), {});
        return wrap(Source<T>{op, {}}, block);
    };
    if (py::isinstance<py::array>(block))
        return with_view(block, [&](auto a) {
            using T = std::decay_t<decltype(*a.data)>;
            require(a.size() > 0);
            return wrapped(dense_block(a, row_or_empty<T>(before, a.cols)), T{});
        });
    const auto& a = block.cast<const SparseArrays&>();
    return a.visit([&](auto stored) {
        using T = std::decay_t<decltype(*stored.values)>;
        const ConstView<T> shift = row_or_empty<T>(before, a.cols());
        return wrapped(
            compute(stored.rows, stored.cols,
                    [&] { return sparse_block(stored, a.capacity(), a.by_columns, shift); }),
            T{});
    });
}

py::object rounded_gram_product(const py::array& array, const py::array& block, const Row& mean,
                                double factor) {
    const ConstView<double> a = view_of<double>(array), shift = row_or_empty<double>(mean, a.cols);
    const ConstView<float> x = view_of<float>(block);
    require(a.size() > 0 && x.rows == a.cols && x.cols > 0);
    const auto exact = dense_block(a, shift);
    const auto op = exact->rounded(factor);
    require(op && can_sweep(a));
    return to_array(compute(a.rows, a.cols, [&] { return op->apply(Action::gram, x); }));
}

py::object root_mean_squares(const Reals& lengths, const Row& mean, Index rows,
                             const py::dtype& dtype) {
    return with_scalar_type(dtype, [&](auto zero) -> py::object {
        using T = decltype(zero);
        return to_array<Real<T>>(
            divisors_of<T>({}, to_vector(lengths), row_or_empty<T>(mean, lengths.size()), rows));
    });
}

}  // namespace

void bind_blocks(py::module_& module) {
    module.def(
        "thin_qr",
        [](const py::array& a) { return with_view(a, [](auto view) { return thin_qr(view); }); },
        "a"_a);
    module.def(
        "dense_product",
        [](const py::array& a, const py::array& x, Action action,
           const std::optional<py::array>& mean) {
            return with_view(a, [&](auto view) { return dense_product(view, x, action, mean); });
        },
        "a"_a, "x"_a, py::kw_only(), "action"_a, "mean"_a = py::none());
    module.def(
        "triangular_factor",
        [](const py::array& a) {
            return with_view(a, [](auto view) { return triangular_factor(view); });
        },
        "a"_a);
    module.def(
        "norm",
        [](const py::array& a) {
            return with_view(a, [](auto view) -> py::object {
                return py::float_(compute(view.rows, view.cols, [&] { return norm(view); }));
            });
        },
        "a"_a);
    module.def("rounded_gram_product", &rounded_gram_product, "a"_a, "x"_a, py::kw_only(), "mean"_a,
               "factor"_a);
    module.def("column_moments", &moments_of, "block"_a);
    module.def("block_operator", &block_operator, "block"_a, py::kw_only(), "before"_a = py::none(),
               "after"_a = py::none(), "divisors"_a = py::none());
    module.def("root_mean_squares", &root_mean_squares, "lengths"_a, py::kw_only(), "mean"_a,
               "rows"_a, "dtype"_a);
}

}  // namespace rnla::bindings
