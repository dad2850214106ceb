#include "rnla/core/threads.hpp"

#include <algorithm>
#include <cstdlib>

#ifdef __linux__
#include <sched.h>
#endif

#include "rnla/core/cpu_quota.hpp"
#include "rnla/core/team.hpp"

namespace rnla {
namespace {

thread_local int override_count = 0;

const int default_cap = threads_from_environment() ? 0 : cpu_quota();
const int processors = processor_count(), initial_count = team_size();

// The team's size at import says little: a limit may have been in force then. But if it was above
// the CPUs' number, the runtime had started before the process was confined to those.
bool is_default(int count) {
    return count == processors || (count == initial_count && count > processors);
}

}  // namespace

int threads_from_environment() {
    // The first number of OpenMP's list is for the outermost loops.
    const char* wanted = std::getenv("OMP_NUM_THREADS");
    return wanted ? int(std::clamp(std::strtol(wanted, nullptr, 10), 0L, 1L << 16)) : 0;
}

int thread_count() {
    if (override_count) return override_count;
    const int count = team_size();
    return is_default(count) ? tighter(count, default_cap) : count;
}

#ifdef __linux__
int current_cpu() { return sched_getcpu(); }

void leave_cpu(int cpu) {
    cpu_set_t allowed;
    if (cpu < 0 || cpu != current_cpu() || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    cpu_set_t others = allowed;
    CPU_CLR(cpu, &others);
    if (CPU_COUNT(&others) > 0 && sched_setaffinity(0, sizeof others, &others) == 0)
        sched_setaffinity(0, sizeof allowed, &allowed);
}
#else
int current_cpu() { return -1; }
void leave_cpu(int) {}
#endif

ThreadCountScope::ThreadCountScope(int threads) : outer_(override_count) {
    if (threads > 0) override_count = threads;
}

ThreadCountScope::~ThreadCountScope() { override_count = outer_; }

}  // namespace rnla
