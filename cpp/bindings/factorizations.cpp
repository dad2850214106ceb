// The functions that take a dense array.
#include "bindings/arrays.hpp"
#include "rnla/factor/interpolative.hpp"
#include "rnla/factor/pivoted_qr.hpp"
#include "rnla/kernels/dct.hpp"
#include "rnla/lowrank/row_extraction.hpp"

namespace rnla::bindings {
namespace {

template <class T> void require_rank(ConstView<T> a, Index k) {
    require(k >= 1 && k <= std::min(a.rows, a.cols));
}

template <class T> py::object full_svd(ConstView<T> a, bool vectors) {
    return to_dict(compute(a.rows, a.cols, [&] {
        SVD<T> factors = svd(a, vectors);
        factors.fix_signs();
        return factors;
    }));
}

template <class T>
py::object qr_pivoted(ConstView<T> a, PivotLimit limit, std::optional<Random> random) {
    require_rank(a, limit.columns);
    auto [q, r, order] = compute(a.rows, a.cols, [&] {
        PivotedQR<T> qr(a, limit, random ? &*random : nullptr);
        Matrix<T> basis = qr.q(qr.rank());
        return std::tuple(std::move(basis), std::move(qr.r()), qr.order());
    });
    return py::make_tuple(to_array(std::move(q)), to_array(std::move(r)), to_array<Index>(order));
}

template <class T> py::object interp_decomp(ConstView<T> a, PivotLimit limit, Random random) {
    require_rank(a, limit.columns);
    Interpolation<T> result =
        compute(a.rows, a.cols, [&] { return interpolate_columns(a, limit, random); });
    return py::make_tuple(to_array<Index>(result.columns),
                          to_array(std::move(result.coefficients)));
}

template <class T> py::object randproj_dct(ConstView<T> a, Index k, Random random) {
    require(k >= 1 && k <= a.cols);
    return to_array(
        compute(a.rows, a.cols, [&] { return dct_project(a, DctSketch(a.cols, k, random)); }));
}

template <class T>
py::object svd_rowext(ConstView<T> a, Index k, double absolute, double relative, bool left,
                      Random random) {
    require_rank(a, k);
    RowExtraction<T> result = compute(a.rows, a.cols, [&] {
        RowExtraction<T> extraction = svd_by_row_extraction(a, k, absolute, relative, left, random);
        extraction.factors.fix_signs();
        return extraction;
    });
    return py::make_tuple(to_dict(std::move(result.factors)), result.diagonal, result.threshold);
}

}  // namespace

void bind_factorizations(py::module_& module) {
    using Seed = std::uint64_t;
    module.def("svd", [](const py::array& a, bool vectors) {
        return with_view(a, [&](auto view) { return full_svd(view, vectors); });
    });
    module.def("qr_pivoted",
               [](const py::array& a, Index k, double rtol, std::optional<Seed> seed) {
                   return with_view(a, [&](auto view) {
                       return qr_pivoted(view, {k, rtol}, std::optional<Random>(seed));
                   });
               });
    module.def("interp_decomp", [](const py::array& a, Index k, double rtol, Seed seed) {
        return with_view(a,
                         [&](auto view) { return interp_decomp(view, {k, rtol}, Random(seed)); });
    });
    module.def("randproj_dct", [](const py::array& a, Index k, Seed seed) {
        return with_view(a, [&](auto view) { return randproj_dct(view, k, Random(seed)); });
    });
    module.def("svd_rowext", [](const py::array& a, Index k, double absolute, double relative,
                                bool left, Seed seed) {
        return with_view(a, [&](auto view) {
            return svd_rowext(view, k, absolute, relative, left, Random(seed));
        });
    });
}

}  // namespace rnla::bindings
