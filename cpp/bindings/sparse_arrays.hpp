// rnla._core.SparseArrays: the three arrays of a CSR or CSC matrix.
#pragma once

#include "bindings/arrays.hpp"
#include "rnla/kernels/kernels.hpp"

namespace rnla::bindings {

struct SparseArrays {
    py::array values, indices, offsets;
    Index minor;
    bool by_columns;

    Index cols() const { return by_columns ? offsets.size() - 1 : minor; }
    Index capacity() const { return std::min(values.size(), indices.size()); }

    // Calls body(the stored rows). Their structure is not yet checked.
    template <class Body> py::object visit(const Body& body) const {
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
            return body(SparseRows<T>{offsets.size() - 1, minor,
                                      static_cast<const T*>(values.data()), indices.data(),
                                      offsets.data(), wide});
        });
    }
};

}  // namespace rnla::bindings
