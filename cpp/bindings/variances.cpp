// What the estimators ask about the variance that their components leave.
#include "bindings/panels.hpp"
#include "rnla/certificates/column_residuals.hpp"
#include "rnla/certificates/rounding_noise.hpp"
#include "rnla/factor/completion.hpp"

namespace rnla::bindings {
namespace {

py::array block_residual_sums(const py::object& block, const py::array& basis_array,
                              const py::array& image_array, const Transform& transform,
                              const Reals& given, const std::optional<Reals>& row_weights,
                              bool projects) {
    const Panel a = panel_of(block);
    const auto basis = view_of<double>(basis_array), image = view_of<double>(image_array);
    const Weights weights = to_vector(given);
    const Entries entries{a, transform_for(a, &transform, row_weights)};
    require(basis.rows == a.rows && image.rows == a.cols && image.cols == basis.cols &&
            Index(weights.size()) == a.cols);
    return to_array(compute(
        a.rows, a.cols, [&] { return residual_sums(entries, basis, image, weights, projects); }));
}

py::array lengths_of_residuals(const py::array& array, const Reals& lengths, const Reals& cancelled,
                               const py::function& measure) {
    const auto image = view_of<double>(array);
    require(lengths.size() == image.rows && cancelled.size() == image.rows);
    return to_array<double>(residual_lengths<double>(
        image, to_vector(lengths), to_vector(cancelled), [&](const Weights& weights) {
            const py::array sums = call_python(measure, to_array<double>(weights));
            const auto view = view_of<double>(sums);
            require(view.rows == image.rows && view.cols == 1 + image.cols);
            return copy_of(view, Order::by_rows);
        }));
}

Index values_above_noise(Index rows, const Reals& values, const py::array& vh, const Reals& mean,
                         double work_eps, const py::object& measure) {
    const CentredFactors factors{rows, to_vector(values), to_vector(mean), panel_of(vh), work_eps};
    require(values.size() > 0 && factors.vh.rows == values.size() &&
            factors.vh.cols == mean.size());
    const auto errors = [&] {
        const auto found = to_vector(call_python(measure).cast<Reals>());
        require(found.size() == factors.mean.size());
        return found;
    };
    return count_above_noise(factors, measure.is_none() ? nullptr : std::function(errors));
}

py::array completed_rows(const py::array& array, Index count) {
    return with_view(array, [&](auto vh) {
        require(vh.rows < count && count <= vh.cols);
        return to_array(
            compute(count, vh.cols, [&] { return completed_basis(vh.transposed(), count); }), true);
    });
}

}  // namespace

void bind_variances(py::module_& module) {
    module.attr("column_rounding") = column_rounding;
    module.def("residual_sums", &block_residual_sums, "block"_a, "basis"_a, "image"_a,
               "transform"_a, "weights"_a, "row_weights"_a, py::kw_only(), "projects"_a);
    module.def("residual_lengths", &lengths_of_residuals, "image"_a, "lengths"_a, "cancelled"_a,
               "measure"_a);
    module.def("centring_noise", &centring_noise, "eps"_a);
    module.def("count_above_noise", &values_above_noise, "rows"_a, "S"_a, "Vh"_a, "mean"_a,
               py::kw_only(), "work_eps"_a, "errors_of_means"_a);
    module.def("completed_rows", &completed_rows, "Vh"_a, "count"_a);
}

}  // namespace rnla::bindings
