// Between Python's blocks and panels. A block is a 2-D array, SparseArrays or Marked.
#pragma once

#include "bindings/arrays.hpp"
#include "rnla/matrix/sparse_panel.hpp"

namespace rnla::bindings {

// rnla._core.SparseArrays: the three arrays of a CSR or CSC matrix.
struct SparseArrays {
    py::array values, indices, offsets;
    Index minor;
    bool by_columns;
};

// rnla._core.Marked: one of the other two, and how its gaps are told besides by NaN.
struct Marked {
    py::object block;
    double mark;
    std::optional<py::array> mask;
};

// Two bytes of no NumPy type are bfloat16.
EntryType entry_type_of(const py::dtype& dtype);
py::dtype dtype_of(EntryType type);

// It borrows the entries. The structure of a sparse one is checked.
Panel panel_of(const py::handle& block);
Panel panel_or_empty(const py::handle& block);

// Checked to fit the panel.
Transform transform_for(const Panel& a, const Transform* given,
                        const std::optional<Reals>& row_weights);

// A dense panel as a new array in this type, or in its own.
py::array to_array(const Panel& panel, std::optional<EntryType> type = std::nullopt);
// A 1-D array, or None for an empty row.
py::object row_to_array(const Row& row, EntryType type);
py::object sizes_to_array(const std::vector<double>& sizes, EntryType type);

}  // namespace rnla::bindings
