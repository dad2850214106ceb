// The state of a StreamingSVD.
#include "bindings/plain_state.hpp"
#include "rnla/solvers/streaming.hpp"

namespace rnla::bindings {
namespace {

// Users store this: a later release may only add to it.
py::object stored_state(const Stream& stream) {
    streaming::State state = stream.state();
    const Moments& moments = state.moments;
    if (moments.rows == 0) return py::none();
    return py::dict("rows"_a = moments.rows, "weight"_a = moments.weight,
                    "mean"_a = row_to_array(moments.mean, state.type),
                    "rest"_a = row_to_array(moments.mean_low, state.type),
                    "spreads"_a = to_array<double>(moments.centred_norms),
                    "sparse"_a = moments.sparse, "gram"_a = state_of(state.gram.matrix),
                    "exponent"_a = state.has_gram() ? state_of(state.gram.exponent) : py::none(),
                    "kept"_a = state_of(state.kept), "bound"_a = state.bound,
                    "lost"_a = sizes_to_array(state.lost, state.type),
                    "safe"_a = sizes_to_array(state.safe, state.type));
}

streaming::State restored_state(const py::dict& stored) {
    const auto read = [&](const char* key, auto& field) {
        if (stored.contains(key) && !stored[key].is_none()) set_state(field, stored[key]);
    };
    streaming::State state;
    Moments& moments = state.moments;
    read("rows", moments.rows), read("sparse", moments.sparse);
    moments.weight = double(moments.rows), read("weight", moments.weight);
    read("mean", moments.mean), read("rest", moments.mean_low),
        read("spreads", moments.centred_norms);
    read("gram", state.gram.matrix), read("exponent", state.gram.exponent);
    read("kept", state.kept), read("bound", state.bound);
    read("lost", state.lost), read("safe", state.safe);

    const Panel& matrix = state.has_gram() ? state.gram.matrix : state.kept;
    const std::size_t n = moments.mean.size();
    state.type = in_double(matrix.type);
    require(moments.rows > 0 && !matrix.is_empty() && matrix.type == state.type &&
            matrix.cols == state.cols() && moments.mean_low.size() == n &&
            moments.centred_norms.size() == n);
    require(!state.has_gram() || (matrix.rows == matrix.cols && state.bound == 0));
    for (const std::size_t size : {state.lost.size(), state.safe.size()})
        require(size == 0 || size == n);
    return state;
}

Stream combined_stream(const Stream& stream, const std::vector<Stream>& others,
                       const std::vector<std::pair<py::object, std::optional<Reals>>>& given) {
    std::vector<Entries> batches;
    Index cols = stream.state().cols(), rows = 0;
    for (const auto& [block, row_weights] : given) {
        const Panel panel = panel_of(block);
        batches.push_back({panel, Transform::of_rows(weights_of(row_weights, panel.rows))});
        require(!panel.is_empty());
        rows += panel.rows, cols = panel.cols;
    }
    return compute(rows + stream.step_rows(cols), cols,
                   [&] { return stream.combined(others, batches); });
}

streaming::Factors stream_factors(const Stream& stream) {
    const Index cols = stream.state().cols();
    require(cols > 0);
    return compute(stream.step_rows(cols), cols, [&] { return stream.factors(); });
}

}  // namespace

void bind_streams(py::module_& module) {
    using streaming::Factors;
    py::class_<Factors>(module, "StreamFactors", py::module_local())
        .def_property_readonly("S", [](const Factors& own) { return to_array<double>(own.s); })
        .def_property_readonly("Vh", [](const Factors& own) { return to_array(own.vh); })
        .def_readonly("left_out", &Factors::left_out)
        .def_readonly("doubt", &Factors::doubt)
        .def_readonly("error", &Factors::error)
        .def_readonly("converged", &Factors::converged);

    bind_reduction<Stream>(module, "Stream")
        .def(py::init([](Index k, bool center, const std::optional<py::dict>& stored) {
                 require(k >= 1);
                 return Stream({k, center}, stored ? restored_state(*stored) : streaming::State());
             }),
             "k"_a, "center"_a, "stored"_a = py::none())
        .def("stored", &stored_state)
        .def("is_exact", &Stream::is_exact, "cols"_a)
        .def("step_rows", &Stream::step_rows, "cols"_a)
        .def_readonly_static("step_overhead", &Stream::step_overhead)
        .def("combined", &combined_stream, "others"_a, "batches"_a)
        .def("factors", &stream_factors)
        .def_property_readonly("bound", [](const Stream& own) { return own.state().bound; })
        .def_property_readonly("moments", [](const Stream& own) { return own.state().moments; });
}

}  // namespace rnla::bindings
