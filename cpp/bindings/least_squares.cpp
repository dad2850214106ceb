#include "bindings/sources.hpp"

namespace rnla::bindings {

void bind_least_squares(py::module_&) {}

}  // namespace rnla::bindings
