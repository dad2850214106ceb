// What Python hands the panels of a lazy matrix to, and what it cuts to their columns.
#include "bindings/plain_state.hpp"
#include "rnla/reductions/r_factor.hpp"
#include "rnla/reductions/sums.hpp"

namespace rnla::bindings {
namespace {

template <class Columns>
Columns some_columns(const Columns& all, const py::slice& slice, Index count) {
    Index first, stop, step, length;
    require(slice.compute(count, &first, &stop, &step, &length) && step == 1);
    return all.columns(first, length);
}

Row row_or_empty(const py::object& array) {
    Row row;
    if (!array.is_none()) set_state(row, array);
    return row;
}

}  // namespace

py::array aligned_copy(const py::handle& array) {
    return call_python(py::module_::import("numpy").attr("require"), array, py::none(), "A");
}

void bind_reductions(py::module_& module) {
    bind_plain<Transform>(module, "Transform")
        .def(py::init([](const py::object& shift, const py::object& deferred,
                         const py::object& fill, const std::optional<Reals>& divisors) {
                 Transform transform{
                     row_or_empty(shift), row_or_empty(deferred), {}, 0, row_or_empty(fill)};
                 if (divisors)
                     transform.divisors = to_vector(*divisors), transform.weigh_columns({});
                 return transform;
             }),
             "shift"_a, "deferred"_a = py::none(), "fill"_a = py::none(), "divisors"_a = py::none())
        .def("__getitem__",
             [](const Transform& all, const py::slice& slice) {
                 const std::size_t count = std::max(all.shift.size(), all.lengths.size());
                 return count > 0 ? some_columns(all, slice, Index(count)) : all;
             })
        .def_property_readonly(
            "known",
            [](const Transform& own) { return sizes_to_array(own.known, EntryType::float64); })
        .def("mean",
             [](const Transform& own, const py::dtype& dtype) {
                 return row_to_array(own.known_mean(), entry_type_of(dtype));
             })
        .def("scale", [](const Transform& own, const py::dtype& dtype) {
            return sizes_to_array(own.divisors, entry_type_of(dtype));
        });

    bind_plain<Moments>(module, "Moments")
        .def(py::init(
                 [](const py::object& block, const std::optional<Reals>& row_weights, bool fills) {
                     const Panel a = panel_of(block);
                     const Weights weights = weights_of(row_weights, a.rows);
                     require(!a.is_empty());
                     return compute(a.rows, a.cols, [&] {
                         return Moments::of(a, weights, fills ? Fill(Row()) : std::nullopt);
                     });
                 }),
             "block"_a, "row_weights"_a = py::none(), "fills"_a = false)
        .def("merged",
             [](Moments above, const Moments& below) {
                 require(above.mean.size() == below.mean.size());
                 return above.merge(below), above;
             })
        .def("__getitem__",
             [](const Moments& all, const py::slice& slice) {
                 return some_columns(all, slice, Index(all.mean.size()));
             })
        .def("mean",
             [](const Moments& own, const py::dtype& dtype) {
                 return row_to_array(own.exact_mean(), entry_type_of(dtype));
             })
        .def("away_from",
             [](const Moments& own, const py::array& array) {
                 const Row shift = row_or_empty(array);
                 require(shift.size() == own.mean.size());
                 return row_to_array(own.away_from(shift), in_double(entry_type_of(array.dtype())));
             })
        .def_property_readonly("norm", [](const Moments& own) { return own.norm(false); })
        .def_property_readonly("centred_norms", [](const Moments& own) {
            return to_array<double>(own.centred_norms);
        });

    py::class_<Reduction, std::shared_ptr<Reduction>>(module, "Reduction", py::module_local())
        .def_property_readonly("axis", [](const Reduction& sums) { return int(sums.side()); })
        .def(
            "add",
            [](Reduction& sums, const py::object& block, Index first,
               const std::optional<Reals>& row_weights) {
                const Panel a = panel_of(block);
                const Weights weights = weights_of(row_weights, a.rows);
                require(!a.is_empty());
                compute(a.rows, a.cols, [&] { sums.add(a, first, weights); });
            },
            "block"_a, "first"_a, "row_weights"_a = py::none())
        .def("close", [](Reduction& sums) { compute(1 << 16, 1 << 16, [&] { sums.close(); }); });
    bind_reduction<RFactor>(module, "RFactor");
    bind_reduction<RowPanelSums>(module, "RowPanelSums")
        .def_property_readonly("moments", [](const RowPanelSums& sums) { return sums.moments; });
    bind_reduction<ColumnPanelSums>(module, "ColumnPanelSums")
        .def_property_readonly("moments", [](const ColumnPanelSums& sums) { return sums.moments; })
        .def_property_readonly("dtype",
                               [](const ColumnPanelSums& sums) { return dtype_of(sums.working); })
        .def_property_readonly("needs_panels",
                               [](const ColumnPanelSums& sums) { return sums.gram.has_value(); })
        .def_property_readonly(
            "fills", [](const ColumnPanelSums& sums) { return sums.asked.fill.has_value(); })
        .def("transform_of", &ColumnPanelSums::transform_of, "moments"_a, "first"_a)
        .def(
            "add_known",
            [](ColumnPanelSums& sums, const py::object& block, Index first, const Moments& moments,
               const std::optional<Reals>& row_weights) {
                const Panel a = panel_or_empty(block);
                const Weights weights = weights_of(row_weights, moments.rows);
                require(sums.gram ? a.cols == Index(moments.mean.size()) : a.is_empty());
                compute(moments.rows, Index(moments.mean.size()),
                        [&] { sums.add(a, first, weights, moments); });
            },
            "block"_a, "first"_a, "moments"_a, "row_weights"_a = py::none());
}

}  // namespace rnla::bindings
