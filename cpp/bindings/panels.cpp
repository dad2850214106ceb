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
    Panel panel{{entry_type_of(a.values.dtype()), a.values.data(), a.by_columns ? a.minor : major,
                 a.by_columns ? major : a.minor}};
    panel.pattern = {a.indices.data(), a.offsets.data(), wide, a.by_columns,
                     std::min(a.values.size(), a.indices.size())};
    return panel;
}

Panel unchecked_panel(const py::array& a) {
    if (a.ndim() != 2) throw py::type_error("expected a 2-D array");
    const EntryType type = entry_type_of(a.dtype());
    if (type == scalar_type(type)) return with_view(a, [](auto view) { return Panel::of(view); });
    const auto of = [&](auto view) {
        return Panel{{type, view.data, view.rows, view.cols, view.row_stride, view.col_stride}};
    };
    return size_of(type) == 1   ? of(unchecked_view<std::uint8_t>(a))
           : size_of(type) == 2 ? of(unchecked_view<std::uint16_t>(a))
                                : of(unchecked_view<std::uint32_t>(a));
}

Panel unchecked_panel(const py::handle& block) {
    if (py::isinstance<py::array>(block))
        return unchecked_panel(py::reinterpret_borrow<py::array>(block));
    if (!py::isinstance<Marked>(block)) return unchecked_panel(block.cast<const SparseArrays&>());
    const Marked& marked = block.cast<const Marked&>();
    Panel panel = unchecked_panel(py::handle(marked.block));
    panel.mark = marked.mark;
    if (!marked.mask) return panel;
    const Panel mask = unchecked_panel(*marked.mask);
    require(mask.type == EntryType::boolean && mask.rows == panel.rows && mask.cols == panel.cols &&
            !panel.is_sparse());
    panel.mask = mask.dense<std::uint8_t>();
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
                         const Transform* given, const std::optional<Reals>& row_weights,
                         bool halves) {
    const Panel a = panel_of(block);
    const Transform transform = transform_for(a, given, row_weights);
    return with_view(array, [&](auto x) -> py::object {
        using T = std::decay_t<decltype(*x.data)>;
        require(!a.is_empty() && x.cols > 0 && x.rows == (takes_columns(action) ? a.cols : a.rows));
        require(eps_of(a.type) >= eps<T> || (std::is_same_v<T, float> && is_real(a.type)));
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
    // In the order of EntryType, from float16 on.
    constexpr char kinds[] = "fVbiuiuiu";
    const bool is_native = dtype.byteorder() == '=' || dtype.byteorder() == '|';
    for (int i = 0; is_native && kinds[i]; ++i)
        if (const auto type = EntryType(int(EntryType::float16) + i);
            dtype.kind() == kinds[i] && dtype.itemsize() == size_of(type))
            return type;
    return with_scalar_type(dtype, [](auto zero) { return entry_type<decltype(zero)>; });
}

Transform transform_for(const Panel& a, const Transform* given,
                        const std::optional<Reals>& row_weights) {
    Transform transform = given ? *given : Transform();
    for (const Index size : {transform.shift.size(), transform.deferred.size(),
                             transform.weights.size(), transform.fill.size()})
        require(size == 0 || size == a.cols);
    transform.row_weights = weights_of(row_weights, a.rows);
    return transform;
}

py::dtype dtype_of(EntryType type) {
    return with_entry_type(type, [](auto zero) { return py::dtype::of<decltype(zero)>(); });
}

Panel panel_of(const py::handle& block) {
    const Panel panel = unchecked_panel(block);
    if (!panel.is_sparse()) return panel;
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
    return to_array(Panel{{EntryType::complex128, row.data(), 1, size, size, 1}}, type)
        .reshape({size});
}

py::object sizes_to_array(const std::vector<double>& sizes, EntryType type) {
    if (sizes.empty()) return py::none();
    return is_double(type) ? to_array<double>(sizes) : to_array<float>(sizes);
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
    py::class_<Marked>(module, "Marked", py::module_local())
        .def(py::init<py::object, double, std::optional<py::array>>(), "block"_a, "mark"_a,
             "mask"_a);

    module.def("product", &block_product, "block"_a, "x"_a, "action"_a, "transform"_a = py::none(),
               "row_weights"_a = py::none(), py::kw_only(), "halves"_a = false);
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
