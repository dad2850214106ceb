// These hold for either team.
#include <atomic>
#include <mutex>
#include <set>
#include <thread>

#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>
#endif

#include "reference.hpp"
#include "rnla/core/interrupt.hpp"
#include "rnla/core/parallel.hpp"
#include "rnla/core/team.hpp"
#include "rnla/core/threads.hpp"

namespace rnla::test {

// Whether that many tasks run at once: each waits for all the others to start.
static bool tasks_meet(int threads) {
    const ThreadCountScope scope(threads);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
    std::atomic<int> started{0}, met{0};
    parallel_for(threads, 1e9, [&](Index) {
        ++started;
        while (started < threads && std::chrono::steady_clock::now() < deadline)
            std::this_thread::yield();
        met += started == threads;
    });
    return met == threads;
}

// Plain memory, written in one loop and read in the next.
static bool loops_see_each_other(int threads, int rounds) {
    const ThreadCountScope scope(threads);
    std::vector<int> from(8), to(8);
    for (int round = 0; round < rounds; ++round, std::swap(from, to))
        parallel_for(8, 1e9, [&](Index task) { to[task] = from[(task + 5) % 8] + 1; });
    return from == std::vector<int>(8, rounds);
}

TEST(a_team_grows_shrinks_and_wakes_from_sleep) {
    for (const int threads : {2, 5, 5, 3, 4}) {
        CHECK(tasks_meet(threads));
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
}

TEST(a_loop_waits_for_a_slow_helper) {
    const ThreadCountScope scope(2);
    const auto caller = std::this_thread::get_id();
    std::atomic<int> done{0};
    parallel_for(4, 1e9, [&](Index) {
        std::this_thread::sleep_for(
            std::chrono::milliseconds(std::this_thread::get_id() == caller ? 5 : 50));
        ++done;
    });
    CHECK(done == 4);
}

TEST(a_loop_wakes_no_more_threads_than_it_has_tasks) {
    std::mutex noting;
    std::set<std::thread::id> seen;
    std::thread([&] {  // with a team of its own
        const ThreadCountScope scope(12);
        for (int loop = 0; loop < 40; ++loop)
            parallel_for(3, 1e9, [&](Index) {
                std::this_thread::sleep_for(std::chrono::microseconds(200));
                const std::lock_guard lock(noting);
                seen.insert(std::this_thread::get_id());
            });
    })
        .join();
    CHECK_AT_MOST(double(seen.size()), 3);
}

TEST(a_failure_stops_the_long_tasks_of_helpers) {
    const ThreadCountScope scope(2);
    const auto caller = std::this_thread::get_id();
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(30);
    std::atomic<bool> helped{false}, outlasted{false};
    CHECK(throws<std::range_error>([&] {
        parallel_for(2, 1e9, [&](Index) {
            const bool helps = std::this_thread::get_id() != caller;
            if (helps) helped = true;
            while (std::chrono::steady_clock::now() < deadline) {
                if (!helps && helped) throw std::range_error("");
                poll_interrupt(), std::this_thread::yield();
            }
            outlasted = true;
        });
    }));
    CHECK(!outlasted);
}

TEST(short_loops_follow_one_another) { CHECK(loops_see_each_other(2, 2000)); }

TEST(callers_on_several_threads_come_and_go) {
    std::atomic<int> passed{0};
    std::vector<std::thread> callers;
    for (int caller = 0; caller < 3; ++caller)
        callers.emplace_back([&] { passed += tasks_meet(3) && loops_see_each_other(3, 50); });
    for (std::thread& caller : callers) caller.join();
    CHECK(passed == 3);
}

TEST(a_size_is_set_for_the_calling_thread_alone) {
    const int before = team_size();
    int there = 0;
    std::thread([&] { set_team_size(before + 3), there = thread_count(); }).join();
    CHECK(there == before + 3 && team_size() == before);
}

#ifndef _WIN32
TEST(loops_run_on_both_sides_of_a_fork) {
    CHECK(tasks_meet(3));
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        // Under some OpenMP runtimes the child is serial.
        _exit(!(loops_see_each_other(3, 50) && (has_openmp() || tasks_meet(3))));
    }
    int status = 1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    CHECK(tasks_meet(3));
}
#endif

}  // namespace rnla::test
