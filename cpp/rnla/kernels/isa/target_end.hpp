// Closes target_begin.hpp.
#pragma once

#if defined(RNLA_TARGET) && defined(__clang__)
#pragma clang attribute pop
#elif defined(RNLA_TARGET)
#pragma GCC pop_options
#endif
