#include "rnla/core/threads.hpp"

#include <algorithm>
#include <cstdlib>
#include <fstream>

#ifdef __linux__
#include <sched.h>
#endif

#include "rnla/core/team.hpp"

namespace rnla {
namespace {

thread_local int override_count = 0;

int tighter(int a, int b) { return a && b ? std::min(a, b) : std::max(a, b); }

int quota_in(const std::string& folder) {
    long long quota = 0, period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? int((quota + period - 1) / period) : 0;
}

int own_cpu_quota() {
    int quota = 0;
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {  // id:controllers:path
        const auto first = line.find(':'), second = line.find(':', first + 1);
        if (second == std::string::npos) continue;
        const std::string controllers = line.substr(first + 1, second - first - 1);
        if (controllers.empty() || ("," + controllers + ",").find(",cpu,") != std::string::npos)
            quota = tighter(
                quota, cgroup_cpu_quota("/sys/fs/cgroup/" + controllers, line.substr(second + 1)));
    }
    return quota;
}

const int default_cap = std::getenv("OMP_NUM_THREADS") ? 0 : own_cpu_quota();
const int initial_count = team_size();

}  // namespace

int cgroup_cpu_quota(const std::string& root, std::string group) {
    int quota = quota_in(root);
    for (; group.size() > 1 && group[0] == '/'; group.erase(group.rfind('/')))
        quota = tighter(quota, quota_in(root + group));
    return quota;
}

int thread_count() {
    if (override_count) return override_count;
    const int count = team_size();
    return count == initial_count ? tighter(count, default_cap) : count;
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
