// The three kinds of Source.
#include "bindings/sources.hpp"

#include "rnla/solvers/weights.hpp"

namespace rnla::bindings {
namespace {

// `scale` is None, a divisor for each column, or an empty array for their root mean squares.
Standardization standardization(bool center, const std::optional<Reals>& scale, bool fills,
                                Index cols) {
    require(!scale || scale->size() == 0 || scale->size() == cols);
    return {center, scale ? std::optional(to_vector(*scale)) : std::nullopt,
            fills ? Fill(Row()) : std::nullopt};
}

BoundSource panel_source(const py::object& block, const py::dtype& dtype, bool center,
                         const std::optional<Reals>& scale, bool fills) {
    const Panel a = panel_of(block);
    require(!a.is_empty() && eps_of(entry_type_of(dtype)) <= eps_of(a.type));
    return {block, {a, entry_type_of(dtype), standardization(center, scale, fills, a.cols)}};
}

BoundSource callback_source(const py::function& multiply, std::pair<Index, Index> shape,
                            const py::dtype& dtype, bool has_adjoint, bool center,
                            const std::optional<Reals>& scale) {
    const auto [rows, cols] = shape;
    CallbackMatrix matrix{rows, cols, {}, has_adjoint};
    matrix.multiply = [function = py::handle(multiply), shape](Action action, const Panel& x) {
        const GilScope gil(GilScope::held);
        return with_view(call_python(function, action, to_array(x)), [&](auto y) {
            require(y.rows == (gives_columns(action) ? shape.second : shape.first) &&
                    y.cols == x.cols);
            return Panel::owning(copy_of(y, Order::by_rows));
        });
    };
    return {multiply, {matrix, entry_type_of(dtype), standardization(center, scale, false, cols)}};
}

template <class... Arguments>
py::object call_method(py::handle object, const char* name, Arguments&&... given) {
    return call_minding_memory(object.attr(name), std::forward<Arguments>(given)...);
}

// A sink as a Python function, which does nothing more once this has ended.
class OpenSink {
  public:
    explicit OpenSink(const Sink& sink) : sink_(std::make_shared<Sink>(sink)) {
        if (sink)
            function = py::cpp_function([own = sink_](Index first, const py::array& rows) {
                (*own)(first, panel_of(rows));
            });
    }
    ~OpenSink() { *sink_ = {}; }

    py::object function = py::none();

  private:
    std::shared_ptr<Sink> sink_;
};

py::object to_python(const Weights& row_weights) {
    return sizes_to_array(row_weights, EntryType::float64);
}

// (its part for the columns, its row weights). Each is None if it does nothing.
py::tuple to_python(Transform transform) {
    const py::object row_weights = to_python(std::exchange(transform.row_weights, {}));
    const bool is_none = transform.shift.empty() && transform.weights.empty() &&
                         transform.fill.empty() && transform.exponent == 0;
    return py::make_tuple(is_none ? py::none() : py::cast(std::move(transform)), row_weights);
}

// `input` has the methods of rnla._inputs.LazyInput.
BoundSource lazy_source(const py::object& input, std::pair<Index, Index> shape,
                        const py::dtype& dtype, bool sparse, std::pair<bool, bool> whole,
                        std::pair<bool, bool> gathers, bool resident, bool keeps_long_vectors,
                        bool center, const std::optional<Reals>& scale, bool fills) {
    const py::handle object = input;
    LazyMatrix matrix{shape.first,   shape.second,   sparse,   whole.first, whole.second,
                      gathers.first, gathers.second, resident, {},          {}};
    matrix.reduce = [object](std::shared_ptr<Reduction> empty, const Weights& row_weights) {
        const GilScope gil(GilScope::held);
        return call_method(object, "reduce", empty, to_python(row_weights))
            .cast<std::shared_ptr<Reduction>>();
    };
    matrix.multiply = [object](const Transform& transform, Action action, const Panel& x,
                               const Sink& y, const Sink& half) {
        const GilScope gil(GilScope::held);
        call_method(object, "multiply", to_python(transform), action, to_array(x),
                    OpenSink(y).function, OpenSink(half).function);
    };
    if (keeps_long_vectors)
        matrix.imply_basis = [object](const Transform& transform, const Panel& x) {
            const GilScope gil(GilScope::held);
            call_method(object, "imply_basis", to_python(transform), to_array(x));
        };
    return {input,
            {matrix, entry_type_of(dtype), standardization(center, scale, fills, shape.second)}};
}

// The rows are axis 0.
void weigh(BoundSource& a, int axis, const Reals& factors) {
    a.source.weigh(Side(axis), weights_of(factors, axis ? a.source.cols() : a.source.rows()));
}

void weigh_by_matrix(BoundSource& a, int axis, const Reals& factors, const py::object& block) {
    weigh(a, axis, factors);
    const Panel matrix = panel_of(block);
    require(matrix.rows == matrix.cols &&
            matrix.rows == (axis ? a.source.cols() : a.source.rows()) &&
            (is_real(matrix.type) || !is_real(a.source.type())));
    a.keep_alive = py::make_tuple(a.keep_alive, block);
    const Mass mass(matrix, Side(axis), weights_of(factors, matrix.rows));
    compute(matrix.rows, matrix.cols, [&] {
        require_positive_definite(mass);
        a.source.weigh(mass);
    });
}

}  // namespace

void bind_sources(py::module_& module) {
    module.attr("light_weight") = light_weight;
    py::class_<BoundSource>(module, "Source", py::module_local())
        .def("weigh", &weigh, "axis"_a, "factors"_a)
        .def("weigh_by_matrix", &weigh_by_matrix, "axis"_a, "factors"_a, "block"_a);
    module.def("panel_source", &panel_source, "block"_a, py::kw_only(), "dtype"_a, "center"_a,
               "scale"_a, "fills"_a = false);
    module.def("callback_source", &callback_source, "multiply"_a, py::kw_only(), "shape"_a,
               "dtype"_a, "has_adjoint"_a, "center"_a, "scale"_a);
    module.def("lazy_source", &lazy_source, "input"_a, py::kw_only(), "shape"_a, "dtype"_a,
               "sparse"_a, "whole"_a, "gathers"_a, "resident"_a, "keeps_long_vectors"_a, "center"_a,
               "scale"_a, "fills"_a = false);
}

}  // namespace rnla::bindings
