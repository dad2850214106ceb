// One build of the DCT. It stands apart so that work on the other kernels does not compile
// pocketfft again.
#include "rnla/kernels/isa/target_begin.hpp"

#define POCKETFFT_NO_MULTITHREADING
#define pocketfft RNLA_JOIN(pocketfft_, RNLA_ISA)
#include <pocketfft_hdronly.h>

#include "rnla/kernels/isa/line_projector.hpp"
#include "rnla/kernels/isa/target_end.hpp"

namespace rnla::RNLA_ISA {

template <class R> std::unique_ptr<LineProjector<R>> make_projector(const DctTables<R>& tables) {
    return std::make_unique<SegmentedDct<R>>(tables);
}

template std::unique_ptr<LineProjector<float>> make_projector(const DctTables<float>&);
template std::unique_ptr<LineProjector<double>> make_projector(const DctTables<double>&);

}  // namespace rnla::RNLA_ISA
