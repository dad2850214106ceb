#include "rnla/core/cpu_quota.hpp"

#include <fstream>
#include <sstream>
#include <vector>

namespace rnla {
namespace {

bool lists_cpu(const std::string& names) {
    return ("," + names + ",").find(",cpu,") != std::string::npos;
}

int quota_in(const std::string& folder) {
    long long quota = 0, period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    return quota > 0 && period > 0 ? int((quota + period - 1) / period) : 0;
}

struct Mount {
    std::string folder, group;  // where it is, and which group is there
};

// The usual places count too, for a sandbox that lists no mounts. A folder's name need not have its
// controllers in the kernel's order.
std::vector<Mount> mounts_of(const std::string& controllers, const std::string& root) {
    const std::string usual = "/sys/fs/cgroup/";
    std::vector<Mount> mounts{{usual + controllers, "/"}};
    if (!controllers.empty())
        for (const char* name : {"cpu", "cpu,cpuacct", "cpuacct,cpu"})
            mounts.push_back({usual + name, "/"});
    std::ifstream table(root + "/proc/self/mountinfo");
    // id parent device group folder ... - type source options
    for (std::string line; std::getline(table, line);) {
        const auto dash = line.find(" - cgroup");
        if (dash == std::string::npos) continue;
        std::string unused, type, options;
        Mount mount;
        std::istringstream(line) >> unused >> unused >> unused >> mount.group >> mount.folder;
        std::istringstream(line.substr(dash + 3)) >> type >> unused >> options;
        if (controllers.empty() ? type == "cgroup2" : lists_cpu(options)) mounts.push_back(mount);
    }
    return mounts;
}

int quota_along(const Mount& mount, std::string group, const std::string& root) {
    if (mount.group != "/" && (group + "/").rfind(mount.group + "/", 0) == 0)
        group.erase(0, mount.group.size());
    int quota = quota_in(root + mount.folder);
    for (; group.size() > 1 && group[0] == '/'; group.erase(group.rfind('/')))
        quota = tighter(quota, quota_in(root + mount.folder + group));
    return quota;
}

}  // namespace

int cpu_quota(const std::string& root) {
    int quota = 0;
    std::ifstream groups(root + "/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {  // id:controllers:path
        const auto first = line.find(':'), second = line.find(':', first + 1);
        if (second == std::string::npos) continue;
        const std::string controllers = line.substr(first + 1, second - first - 1);
        if (!controllers.empty() && !lists_cpu(controllers)) continue;
        for (const Mount& mount : mounts_of(controllers, root))
            quota = tighter(quota, quota_along(mount, line.substr(second + 1), root));
    }
    return quota;
}

}  // namespace rnla
