// The kinds of Operator.
#include "bindings/any_operator.hpp"
#include "rnla/operators/callback.hpp"
#include "rnla/operators/dense_source.hpp"
#include "rnla/operators/sparse.hpp"
#include "rnla/solvers/fixed_cost.hpp"
#include "rnla/solvers/truncated/plan.hpp"

namespace rnla::bindings {
namespace {

enum class Compressed { rows, columns };

template <class T> py::object wrap(Source<T> source, py::object keep_alive) {
    return py::cast(AnyOperator{std::move(keep_alive), to_array_or_none(std::move(source.mean)),
                                std::move(source.op)});
}

py::object dense_operator(const py::array& array, bool center, const TruncatedOptions* goal,
                          std::optional<double> share) {
    const auto foresight = goal ? std::optional(foresight_of(*goal, share)) : std::nullopt;
    return with_view(array, [&](auto a) {
        require(a.size() > 0);
        return wrap(compute(a.rows, a.cols, [&] { return dense_source(a, center, foresight); }),
                    array);
    });
}

// (operator, A·Ω for a Gaussian Ω or None)
py::object sketched_dense_operator(const py::array& array, Index width, Seed seed) {
    Random random(seed);
    return with_view(array, [&](auto a) {
        using T = std::decay_t<decltype(*a.data)>;
        require(a.size() > 0 && width > 0);
        auto [source, sketch] = compute(a.rows, a.cols, [&] {
            return dense_source_and_product(a, gaussian_block<T>(a.cols, width, random));
        });
        return py::make_tuple(wrap(std::move(source), array), to_array_or_none(std::move(sketch)));
    });
}

py::object sparse_operator(const py::array& values, const py::array& indices,
                           const py::array& offsets, Index minor, Compressed compressed,
                           bool center, bool glimpse) {
    const bool wide = indices.dtype().equal(py::dtype::of<std::int64_t>());
    for (const py::array* a : {&values, &indices, &offsets})
        if (a->ndim() != 1 || !(a->flags() & py::array::c_style))
            throw py::type_error("expected contiguous 1-D arrays");
    if (!indices.dtype().equal(offsets.dtype()) ||
        !(wide || indices.dtype().equal(py::dtype::of<std::int32_t>())))
        throw py::type_error("expected indices and offsets that are both int32 or both int64");
    if (offsets.size() < 2 || minor < 1) throw py::value_error("A is empty");
    return with_scalar_type(values.dtype(), [&](auto zero) {
        using T = decltype(zero);
        const SparseRows<T> stored{
            offsets.size() - 1, minor,          static_cast<const T*>(values.data()),
            indices.data(),     offsets.data(), wide};
        const Index capacity = std::min(values.size(), indices.size());
        const bool transposed = compressed == Compressed::columns;
        return wrap(
            compute(stored.rows, minor,
                    [&] { return sparse_source(stored, capacity, transposed, center, glimpse); }),
            py::make_tuple(values, indices, offsets));
    });
}

// `multiply` must outlive the result.
template <class T> ProductCallback<T> callback_from(py::handle multiply) {
    return [multiply](Action action, ConstView<T> x, View<T> y) {
        Matrix<T> argument = copy_of(x, Order::by_rows);
        const py::gil_scoped_acquire held;
        const py::array result = multiply(action, to_array(std::move(argument)));
        const ConstView<T> view = view_of<T>(result);
        if (view.rows != y.rows || view.cols != y.cols)
            throw py::value_error("a product has the wrong shape");
        copy(view, y);
    };
}

py::object matrix_free_operator(const py::function& multiply, Index rows, Index cols,
                                const py::dtype& dtype, bool center) {
    return with_scalar_type(dtype, [&](auto zero) {
        const auto callback = callback_from<decltype(zero)>(multiply);
        return wrap(
            compute(rows, cols, [&] { return matrix_free_source(rows, cols, callback, center); }),
            multiply);
    });
}

py::object streamed_operator(const py::function& multiply, Index rows, Index cols,
                             const py::dtype& dtype, double norm, LongVectors long_vectors) {
    return with_scalar_type(dtype, [&](auto zero) {
        const auto callback = callback_from<decltype(zero)>(multiply);
        return wrap(streamed_source(rows, cols, callback, norm, long_vectors), multiply);
    });
}

}  // namespace

void bind_operators(py::module_& module) {
    py::enum_<Action>(module, "Action", py::module_local())
        .value("FORWARD", Action::forward)
        .value("ADJOINT", Action::adjoint)
        .value("GRAM", Action::gram);
    py::enum_<Compressed>(module, "Compressed", py::module_local())
        .value("ROWS", Compressed::rows)
        .value("COLUMNS", Compressed::columns);
    py::enum_<LongVectors>(module, "LongVectors", py::module_local())
        .value("LOCAL", LongVectors::local)
        .value("REMOTE", LongVectors::remote);
    py::class_<AnyOperator>(module, "Operator", py::module_local())
        .def_readonly("mean", &AnyOperator::mean);

    module.def("dense_operator", &dense_operator, "a"_a, py::kw_only(), "center"_a,
               "goal"_a = py::none(), "share"_a = py::none());
    module.def("sketched_dense_operator", &sketched_dense_operator, "a"_a, py::kw_only(), "width"_a,
               "seed"_a);
    module.def("sparse_operator", &sparse_operator, py::kw_only(), "values"_a, "indices"_a,
               "offsets"_a, "minor"_a, "compressed"_a, "center"_a, "glimpse"_a);
    module.def("matrix_free_operator", &matrix_free_operator, "multiply"_a, py::kw_only(), "rows"_a,
               "cols"_a, "dtype"_a, "center"_a);
    module.def("streamed_operator", &streamed_operator, "multiply"_a, py::kw_only(), "rows"_a,
               "cols"_a, "dtype"_a, "norm"_a, "long_vectors"_a);
}

}  // namespace rnla::bindings
