// The functions that take a dense array.
#include "bindings/arrays.hpp"
#include "rnla/kernels/dct.hpp"
#include "rnla/solvers/pivoting.hpp"
#include "rnla/solvers/row_extraction.hpp"
#include "rnla/solvers/stacked_svd.hpp"

namespace rnla::bindings {
namespace {

enum class Pivoting { greedy, random };

void require_rank(const py::array& a, Index k) {
    require(a.ndim() == 2 && k >= 1 && k <= std::min(a.shape(0), a.shape(1)));
}

py::object svd(const py::array& array, bool vectors) {
    return with_view(array, [&](auto a) {
        return to_dict(compute(a.rows, a.cols, [&] { return lone_svd(a, vectors); }));
    });
}

// (U, S and Vh with a row for each member, the first that is too large, the first unconverged)
py::object svd_of_stack(const py::array& array, bool vectors) {
    require(array.ndim() == 3 && array.shape(0) > 0 && array.strides(0) % array.itemsize() == 0);
    return with_view(array[py::int_(0)], [&](auto first) {
        using T = std::decay_t<decltype(*first.data)>;
        const Stack<T> stack{first, array.shape(0), array.strides(0) / Index(sizeof(T))};
        const Index r = std::min(first.rows, first.cols), kept = vectors ? r : 0;
        Matrix<T> u(stack.count, first.rows * kept, Order::by_rows),
            vh(stack.count, kept * first.cols, Order::by_rows);
        Matrix<Real<T>> s(stack.count, r, Order::by_rows);
        const StackFaults faults = compute(first.rows, first.cols, [&] {
            return stacked_svd(stack, vectors ? u.address(0, 0) : nullptr, s.address(0, 0),
                               vh.address(0, 0));
        });
        return py::make_tuple(to_array(std::move(u)), to_array(std::move(s)),
                              to_array(std::move(vh)), faults.too_large, faults.unconverged);
    });
}

// For a stack of orthonormal bases: a row for each, which holds the unitary matrix by rows.
py::object unitary_stack(const py::array& array) {
    require(array.ndim() == 3 && array.size() > 0 && array.shape(1) > array.shape(2) &&
            array.strides(0) % array.itemsize() == 0);
    return with_view(array[py::int_(0)], [&](auto first) -> py::object {
        using T = std::decay_t<decltype(*first.data)>;
        const Stack<T> stack{first, array.shape(0), array.strides(0) / Index(sizeof(T))};
        return to_array(compute(first.rows, first.rows, [&] { return completed_stack(stack); }));
    });
}

py::object qr_pivoted(const py::array& array, Index k, double rtol, Pivoting pivoting, Seed seed) {
    require_rank(array, k);
    Random random(seed);
    return with_view(array, [&](auto a) {
        auto [q, r, order] = compute(a.rows, a.cols, [&] {
            return pivoted_qr(a, {k, rtol}, pivoting == Pivoting::random ? &random : nullptr);
        });
        return py::make_tuple(to_array(std::move(q)), to_array(std::move(r)),
                              to_array<Index>(order));
    });
}

py::object interp_decomp(const py::array& array, Index k, double rtol, Seed seed) {
    require_rank(array, k);
    Random random(seed);
    return with_view(array, [&](auto a) {
        auto result = compute(a.rows, a.cols,
                              [&] { return interpolative_decomposition(a, {k, rtol}, random); });
        return py::make_tuple(to_array<Index>(result.columns),
                              to_array(std::move(result.coefficients)));
    });
}

py::object randproj_dct(const py::array& array, Index k, Seed seed) {
    Random random(seed);
    return with_view(array, [&](auto a) {
        require(k >= 1 && k <= a.cols);
        return to_array(
            compute(a.rows, a.cols, [&] { return dct_project(a, DctSketch(a.cols, k, random)); }));
    });
}

py::object svd_rowext(const py::array& array, Index k, double absolute, double relative,
                      bool compute_u, Seed seed) {
    require_rank(array, k);
    Random random(seed);
    return with_view(array, [&](auto a) {
        auto result = compute(a.rows, a.cols, [&] {
            return svd_by_row_extraction(a, k, absolute, relative, compute_u, random);
        });
        return py::make_tuple(to_dict(std::move(result.factors)), result.diagonal,
                              result.threshold);
    });
}

}  // namespace

void bind_factorizations(py::module_& module) {
    py::enum_<Pivoting>(module, "Pivoting", py::module_local())
        .value("GREEDY", Pivoting::greedy)
        .value("RANDOM", Pivoting::random);
    module.def("svd", &svd, "a"_a, py::kw_only(), "vectors"_a);
    module.def("svd_of_stack", &svd_of_stack, "a"_a, py::kw_only(), "vectors"_a);
    module.def("unitary_stack", &unitary_stack, "bases"_a);
    module.def("qr_pivoted", &qr_pivoted, "a"_a, py::kw_only(), "k"_a, "rtol"_a, "pivoting"_a,
               "seed"_a);
    module.def("interp_decomp", &interp_decomp, "a"_a, py::kw_only(), "k"_a, "rtol"_a, "seed"_a);
    module.def("randproj_dct", &randproj_dct, "a"_a, py::kw_only(), "k"_a, "seed"_a);
    module.def("svd_rowext", &svd_rowext, "a"_a, py::kw_only(), "k"_a, "absolute"_a, "relative"_a,
               "compute_u"_a, "seed"_a);
}

}  // namespace rnla::bindings
