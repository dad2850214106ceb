// What stores and Dask arrays do with each block of their rows.
#include "bindings/arrays.hpp"
#include "rnla/factor/graded.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/operators/dense.hpp"
#include "rnla/operators/dense_source.hpp"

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

template <class T> py::object dense_moments(ConstView<T> a, bool center) {
    require(a.size() > 0);
    Source<T> source = compute(a.rows, a.cols, [&] { return dense_source(a, center); });
    return py::make_tuple(*source.op->profile().norm, to_array_or_none(std::move(source.mean)));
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
        "row_norms",
        [](const py::array& a) {
            return with_view(a, [](auto view) -> py::object {
                return to_array<double>(
                    compute(view.rows, view.cols, [&] { return row_norms(view); }));
            });
        },
        "a"_a);
    module.def(
        "dense_moments",
        [](const py::array& a, bool center) {
            return with_view(a, [&](auto view) { return dense_moments(view, center); });
        },
        "a"_a, py::kw_only(), "center"_a);
}

}  // namespace rnla::bindings
