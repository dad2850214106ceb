#include "bindings/factor_means.hpp"

namespace rnla::bindings {
namespace {

template <class T> using Vector = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T> py::array moved_to_array(std::vector<T>& entries) {
    const std::vector<T> own = std::move(entries);
    return Vector<T>(Index(own.size()), own.data());
}

// From (values, indices, offsets) in compressed columns. They are SciPy's own, and so in range.
template <class T> SparseTriangle<T> triangle_from(const py::handle& arrays, bool is_lower) {
    const auto [values, indices, offsets] =
        arrays.cast<std::tuple<Vector<T>, Vector<int>, Vector<Index>>>();
    const Index n = offsets.size() - 1;
    const T* const value = values.data();
    const int* const index = indices.data();
    const Index* const offset = offsets.data();
    SparseTriangle<T> triangle{is_lower, {n}, std::vector<T>(n)};
    SparseColumns<T>& beside = triangle.beside;
    beside.indices.reserve(offset[n]), beside.values.reserve(offset[n]);
    for (Index j = 0; j < n; ++j) {
        for (Index p = offset[j]; p < offset[j + 1]; ++p)
            if (index[p] == j) triangle.diagonal[j] = value[p];
            else beside.indices.push_back(index[p]), beside.values.push_back(value[p]);
        beside.offsets.push_back(Index(beside.indices.size()));
    }
    return triangle;
}

std::vector<int> places_from(const py::handle& array) {
    const auto places = array.cast<Vector<int>>();
    return {places.data(), places.data() + places.size()};
}

template <class T> FactorMeans::LU<T> calling(py::handle function) {
    return [function](SparseColumns<T> a, rnla::Pivoting pivoting) -> std::optional<SparseLU<T>> {
        const GilScope gil(GilScope::held);
        const py::object found =
            call_minding_memory(function, moved_to_array(a.values), moved_to_array(a.indices),
                                moved_to_array(a.offsets), pivoting == rnla::Pivoting::symmetric);
        if (found.is_none()) return std::nullopt;
        const py::list parts = found;
        SparseLU<T> lu{triangle_from<T>(parts[0], true), {}};
        parts[0] = py::none();
        lu.upper = triangle_from<T>(parts[1], false);
        lu.lower.row_places = places_from(parts[2]), lu.upper.column_places = places_from(parts[3]);
        return lu;
    };
}

}  // namespace

FactorMeans factor_means(const py::object& sparse_lu, double memory) {
    return {{calling<double>(sparse_lu), calling<std::complex<double>>(sparse_lu)}, memory};
}

}  // namespace rnla::bindings
