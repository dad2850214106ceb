// The team of an OpenMP runtime.
#include <omp.h>

#ifndef _WIN32
#include <pthread.h>
#endif

#include "rnla/core/team.hpp"

namespace rnla {
namespace {

// After a fork, libgomp waits for ever on workers that the child does not have. So the forking
// thread dismisses its team first, and both processes start a new one on demand. If it cannot,
// the child stays serial. It always does so under LLVM's runtime, whose own recovery is switched
// off by KMP_INIT_AT_FORK=FALSE, which scikit-learn sets on import.
bool serial_child = false;
#if defined(KMP_VERSION_MAJOR) && !defined(_WIN32)
[[maybe_unused]] const int fork_handlers =
    pthread_atfork(nullptr, nullptr, [] { serial_child = true; });
#elif !defined(_WIN32)
thread_local bool team_dismissed = true;
[[maybe_unused]] const int fork_handlers =
    pthread_atfork([] { team_dismissed = omp_pause_resource_all(omp_pause_soft) == 0; }, nullptr,
                   [] { serial_child |= !team_dismissed; });
#endif

}  // namespace

bool has_openmp() { return true; }

int team_size() { return serial_child ? 1 : omp_get_max_threads(); }

void set_team_size(int threads) { omp_set_num_threads(threads); }

void run_on_team(int threads, void (*work)(void*), void* context) {
    if (serial_child) return work(context);
#pragma omp parallel num_threads(threads)
    work(context);
}

}  // namespace rnla
