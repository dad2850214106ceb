#include "bindings/sources.hpp"

namespace rnla::bindings {

void bind_streams(py::module_&) {}

}  // namespace rnla::bindings
