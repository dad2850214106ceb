#include <filesystem>
#include <fstream>

#include "reference.hpp"
#include "rnla/core/cpu_quota.hpp"

namespace rnla::test {

// A /proc and a /sys of our own.
struct FakeSystem {
    const std::filesystem::path root = std::filesystem::temp_directory_path() /
                                       ("rnla_cgroup_" + std::to_string(std::random_device()()));

    ~FakeSystem() { std::filesystem::remove_all(root); }

    void write(const std::string& name, const std::string& text) const {
        std::filesystem::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text << "\n";
    }
    void write_v1(const std::string& folder, int quota) const {
        write(folder + "/cpu.cfs_period_us", "100000");
        write(folder + "/cpu.cfs_quota_us", std::to_string(quota));
    }
    int quota() const { return cpu_quota(root.string()); }
};

TEST(the_tightest_cpu_quota_on_the_path_counts) {
    const FakeSystem system;
    CHECK(system.quota() == 0);
    system.write("proc/self/cgroup", "0::/pod/job");
    system.write("sys/fs/cgroup/pod/job/cpu.max", "max 100000");
    CHECK(system.quota() == 0);
    system.write("sys/fs/cgroup/pod/job/cpu.max", "800000 100000");
    CHECK(system.quota() == 8);
    system.write("sys/fs/cgroup/pod/cpu.max", "250000 100000");
    CHECK(system.quota() == 3);
}

TEST(controllers_may_be_listed_and_mounted_in_any_order) {
    for (const std::string listed : {"cpu", "cpu,cpuacct", "cpuacct,cpu"})
        for (const std::string mounted : {"cpu", "cpu,cpuacct", "cpuacct,cpu"}) {
            const FakeSystem system;
            system.write("proc/self/cgroup", "5:cpuset:/other\n4:" + listed + ":/job");
            system.write_v1("sys/fs/cgroup/" + mounted + "/other", 100000);
            system.write_v1("sys/fs/cgroup/" + mounted + "/job", -1);
            CHECK(system.quota() == 0);
            system.write_v1("sys/fs/cgroup/" + mounted + "/job", 150000);
            CHECK(system.quota() == 2);
        }
}

TEST(a_group_is_found_wherever_part_of_its_tree_is_mounted) {
    const FakeSystem system;
    system.write("proc/self/cgroup", "4:cpuacct,cpu:/pod/job");
    system.write("proc/self/mountinfo",
                 "31 25 0:27 / /sets rw shared:9 - cgroup cgroup rw,cpuset\n"
                 "32 25 0:28 /pod /limits rw - cgroup cgroup rw,cpu,cpuacct");
    system.write_v1("sets", 100000);
    system.write_v1("limits/job", 400000);
    CHECK(system.quota() == 4);
}

}  // namespace rnla::test
