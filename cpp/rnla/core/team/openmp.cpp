// The team of an OpenMP runtime.
#include <omp.h>

#ifndef _WIN32
#include <dlfcn.h>
#include <pthread.h>
#endif

#include <algorithm>

#include "rnla/core/team.hpp"
#include "rnla/core/threads.hpp"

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

// libgomp ends the threads that a smaller team leaves out, and starting them again takes longer
// than waking them for many loops. So a team grows at once, but shrinks only to what a long run of
// loops has asked for.
int steady_size(int threads) {
    constexpr int long_run = 64;
    thread_local int size = 0, most_asked = 0, loops = 0;
    most_asked = std::max(most_asked, threads);
    size = std::min(std::max(size, threads), thread_count());
    if (++loops == long_run) size = std::min(size, most_asked), most_asked = loops = 0;
    return size;
}

}  // namespace

bool has_openmp() { return true; }

int processor_count() { return omp_get_num_procs(); }

int team_size() { return serial_child ? 1 : omp_get_max_threads(); }

void set_team_size(int threads) { omp_set_num_threads(threads); }

void run_on_team(int threads, void (*work)(void*), void* context) {
    if (serial_child) return work(context);
#pragma omp parallel num_threads(steady_size(threads))
    work(context);
}

}  // namespace rnla
