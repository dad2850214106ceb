// What stores and Dask arrays do with each block of their rows.
#include "bindings/arrays.hpp"
#include "rnla/factor/tall_qr.hpp"
#include "rnla/lowrank/dense_operator.hpp"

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
py::object dense_product(ConstView<T> a, const py::array& block, int kind,
                         const std::optional<py::array>& mean) {
    const ConstView<T> x = view_of<T>(block), shift = mean ? view_of<T>(*mean) : ConstView<T>{};
    const Action action = Action(kind);
    require(kind >= 0 && kind <= int(Action::gram) && a.size() > 0 && x.cols > 0);
    require(x.rows == (action == Action::adjoint ? a.rows : a.cols) &&
            (!mean || (shift.rows == 1 && shift.cols == a.cols)));
    return to_array(
        compute(a.rows, a.cols, [&] { return dense_block(a, shift)->apply(action, x); }));
}

template <class T> py::object dense_moments(ConstView<T> a, bool center) {
    require(a.size() > 0);
    Source<T> source = compute(a.rows, a.cols, [&] { return dense_source(a, center); });
    return py::make_tuple(*source.op->traits().norm,
                          center ? py::object(to_array(std::move(source.mean))) : py::none());
}

}  // namespace

void bind_blocks(py::module_& module) {
    module.def("thin_qr", [](const py::array& a) {
        return with_view(a, [](auto view) { return thin_qr(view); });
    });
    module.def(
        "dense_product",
        [](const py::array& a, const py::array& x, int action,
           const std::optional<py::array>& mean) {
            return with_view(a, [&](auto view) { return dense_product(view, x, action, mean); });
        },
        py::arg("a"), py::arg("x"), py::arg("action"), py::arg("mean") = py::none());
    module.def("dense_moments", [](const py::array& a, bool center) {
        return with_view(a, [&](auto view) { return dense_moments(view, center); });
    });
}

}  // namespace rnla::bindings
