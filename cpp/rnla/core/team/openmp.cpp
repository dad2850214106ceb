// The team of an OpenMP runtime.
#include <omp.h>

#ifndef _WIN32
#include <dlfcn.h>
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
// An older libgomp that another library has loaded globally takes over every call but the one to
// dismiss a team, which it lacks. That call then reaches our copy, and succeeds to no effect.
bool is_one_runtime() {
    Dl_info runs{}, dismisses{};
    dladdr(reinterpret_cast<void*>(&omp_get_max_threads), &runs);
    dladdr(reinterpret_cast<void*>(&omp_pause_resource_all), &dismisses);
    return runs.dli_fbase == dismisses.dli_fbase;
}

const bool can_dismiss = is_one_runtime();
thread_local bool team_dismissed = true;
[[maybe_unused]] const int fork_handlers = pthread_atfork(
    [] { team_dismissed = can_dismiss && omp_pause_resource_all(omp_pause_soft) == 0; }, nullptr,
    [] { serial_child |= !team_dismissed; });
#endif

}  // namespace

bool has_openmp() { return true; }

int processor_count() { return omp_get_num_procs(); }

int team_size() { return serial_child ? 1 : omp_get_max_threads(); }

void set_team_size(int threads) { omp_set_num_threads(threads); }

void run_on_team(int threads, void (*work)(void*), void* context) {
    if (serial_child) return work(context);
#pragma omp parallel num_threads(threads)
    work(context);
}

}  // namespace rnla
