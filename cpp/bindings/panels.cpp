#include "bindings/panels.hpp"

#include "rnla/factor/tall_qr.hpp"
#include "rnla/operators/panel_operator.hpp"

namespace rnla::bindings {
namespace {

Panel unchecked_panel(const SparseArrays& a) {
    const bool wide = a.indices.dtype().equal(py::dtype::of<std::int64_t>());
    for (const py::array* own : {&a.values, &a.indices, &a.offsets})
        if (own->ndim() != 1 || !(own->flags() & py::array::c_style))
            throw py::type_error("expected contiguous 1-D arrays");
    if (!a.indices.dtype().equal(a.offsets.dtype()) ||
        !(wide || a.indices.dtype().equal(py::dtype::of<std::int32_t>())))
        throw py::type_error("expected indices and offsets that are both int32 or both int64");
    const Index major = a.offsets.size() - 1;
    if (major < 1 || a.minor < 1) throw py::value_error("A is empty");
    Panel panel{entry_type_of(a.values.dtype()), a.values.data(), a.by_columns ? a.minor : major,
                a.by_columns ? major : a.minor};
    panel.pattern = {a.indices.data(), a.offsets.data(), wide, a.by_columns,
                     std::min(a.values.size(), a.indices.size())};
    return panel;
}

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

// In the type of x. With `halves`, both halves of a Gram product.
py::object block_product(const py::object& block, const py::array& array, Action action,
                         const Transform* given, bool halves) {
    const Panel a = panel_of(block);
    const Transform transform = given ? *given : Transform();
    for (const Index size :
         {transform.shift.size(), transform.deferred.size(), transform.weights.size()})
        require(size == 0 || size == a.cols);
    return with_view(array, [&](auto x) -> py::object {
        using T = std::decay_t<decltype(*x.data)>;
        require(!a.is_empty() && x.cols > 0 && x.rows == (takes_columns(action) ? a.cols : a.rows));
        require(eps_of(a.type) >= eps<T> || (std::is_same_v<T, float> && a.holds<double>()));
        auto [first, second] = compute(a.rows, a.cols, [&] {
            const OperatorPtr<T> op = block_operator<T>(a, transform);
            // At the widths of a lazy matrix's blocks, two whole products beat a fused one, unless
            // the entries are rounded as they are read.
            const bool fused = !is_gram(action) || eps_of(a.type) < eps<T>;
            return fused && !halves ? std::pair(Matrix<T>(), op->apply(action, x))
                                    : op->apply_both(action, x);
        });
        if (!halves) return to_array(std::move(second));
        return py::make_tuple(to_array(std::move(first)), to_array(std::move(second)));
    });
}

}  // namespace

EntryType entry_type_of(const py::dtype& dtype) {
    return with_scalar_type(dtype, [](auto zero) { return entry_type<decltype(zero)>; });
}

py::dtype dtype_of(EntryType type) {
    return with_entry_type(type, [](auto zero) { return py::dtype::of<decltype(zero)>(); });
}

Panel panel_of(const py::handle& block) {
    if (py::isinstance<py::array>(block))
        return with_view(py::reinterpret_borrow<py::array>(block),
                         [](auto a) { return Panel::of(a); });
    const Panel panel = unchecked_panel(block.cast<const SparseArrays&>());
    return compute(panel.rows, panel.cols, [&] { return checked(panel); });
}

Panel panel_or_empty(const py::handle& block) {
    return block.is_none() ? Panel() : panel_of(block);
}

py::array to_array(const Panel& panel, std::optional<EntryType> type) {
    return with_entry_type(type.value_or(panel.type), [&](auto zero) {
        return to_array(panel.to_matrix<decltype(zero)>(panel.is_by_rows() ? Order::by_rows
                                                                           : Order::by_columns));
    });
}

py::object row_to_array(const Row& row, EntryType type) {
    const Index size = Index(row.size());
    if (size == 0) return py::none();
    return to_array(Panel{EntryType::complex128, row.data(), 1, size, size, 1}, type)
        .reshape({size});
}

py::object sizes_to_array(const std::vector<double>& sizes, EntryType type) {
    if (sizes.empty()) return py::none();
    return type == in_double(type) ? to_array<double>(sizes) : to_array<float>(sizes);
}

void bind_panels(py::module_& module) {
    py::enum_<Action>(module, "Action", py::module_local())
        .value("FORWARD", Action::forward)
        .value("ADJOINT", Action::adjoint)
        .value("GRAM", Action::gram)
        .value("GRAM_OF_ADJOINT", Action::gram_of_adjoint);
    py::class_<SparseArrays>(module, "SparseArrays", py::module_local())
        .def(py::init<py::array, py::array, py::array, Index, bool>(), py::kw_only(), "values"_a,
             "indices"_a, "offsets"_a, "minor"_a, "by_columns"_a);

    module.def("product", &block_product, "block"_a, "x"_a, "action"_a, "transform"_a = py::none(),
               py::kw_only(), "halves"_a = false);
    module.def(
        "thin_qr",
        [](const py::array& a) { return with_view(a, [](auto view) { return thin_qr(view); }); },
        "a"_a);
    module.def(
        "norm",
        [](const py::object& block) {
            const Panel a = panel_of(block);
            return compute(a.rows, a.cols, [&] { return frobenius_norm(a); });
        },
        "block"_a);
}

}  // namespace rnla::bindings
