#include "rnla/core/parallel.hpp"

#include <atomic>
#include <cmath>
#include <exception>
#include <optional>
#include <utility>

#include "rnla/core/interrupt.hpp"
#include "rnla/core/team.hpp"
#include "rnla/core/threads.hpp"
#include "rnla/core/tuning.hpp"

namespace rnla {
namespace {

thread_local bool inside_team = false;
thread_local double problem_entries = HUGE_VAL;

// Makes the C++ runtime allocate this thread's exception state now: if it had to do so for the
// first std::bad_alloc, it would abort.
void prepare_to_throw() {
    thread_local const bool prepared = !std::current_exception();
    (void)prepared;
}

#ifdef RNLA_TIME_TASKS
thread_local TaskLog* task_log = nullptr;
#else
TaskLog* const task_log = nullptr;
#endif

void time_tasks(Index tasks, void (*run)(const void*, Index), const void* context,
                TaskLog::Loop& loop) {
    const auto now = std::chrono::steady_clock::now;
    struct Inside {
        Inside() { inside_team = true; }
        ~Inside() { inside_team = false; }
    } inside;
    loop.seconds.reserve(tasks);
    for (auto start = now(); Index(loop.seconds.size()) < tasks;) {
        run(context, Index(loop.seconds.size()));
        const auto end = now();
        loop.seconds.push_back(
            std::chrono::duration<double>(end - std::exchange(start, end)).count());
    }
}

// Stops a helper's task once another has failed.
thread_local const std::atomic<bool>* loop_failed = nullptr;
void stop_if_failed() {
    if (*loop_failed) throw std::exception();
}

}  // namespace

#ifdef RNLA_TIME_TASKS
void log_tasks(TaskLog* log) { task_log = log; }
#endif

void log_work(double flops, double bytes) {
    constexpr double cached_bytes = 1 << 20;
    if (!task_log) return;
    task_log->flops += flops;
    if (!inside_team && bytes > cached_bytes) task_log->bytes += bytes;
}

ProblemScope::ProblemScope(double entries) : outer_(std::exchange(problem_entries, entries)) {}
ProblemScope::~ProblemScope() { problem_entries = outer_; }
double ProblemScope::entries() { return problem_entries; }

int threads_for(double work) {
    if (inside_team || work < tuning.parallel_work) return 1;
    return int(std::min<double>(thread_count(), 4 * work / tuning.parallel_work));
}

Index tasks_for(double work) {
    // Long tasks are cut again, so that a thread that falls behind can be helped.
    const int threads = threads_for(work);
    return threads > 1 && work >= 50 * threads * tuning.parallel_work ? 2 * threads + 4 : threads;
}

void run_tasks(Index tasks, double work, void (*run)(const void*, Index), const void* context,
               CallSite site) {
    const int threads = tasks > 1 ? int(std::min<Index>(threads_for(work), tasks)) : 1;
    if (threads == 1) {
        for (Index task = 0; task < tasks; ++task) {
            if (!inside_team && work >= tuning.parallel_work) poll_interrupt();
            run(context, task);
        }
        return;
    }
    if (task_log)
        return time_tasks(tasks, run, context,
                          task_log->loops.emplace_back(TaskLog::Loop{site, threads, {}}));

    // Each thread starts on its own run of tasks, so that repeated loops over the same data find
    // it in the same cache, and then helps the others.
    struct alignas(64) Cursor {
        std::atomic<Index> taken{0};
    };
    constexpr int most_runs = 64;
    Cursor cursors[most_runs];
    const int runs = std::min(threads, most_runs);
    std::atomic<int> helpers{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    const bool* const caller = &inside_team;
    const int caller_cpu = current_cpu();
    const double entries = problem_entries;

    auto share = [&] {
        prepare_to_throw();
        const ProblemScope problem(entries);
        inside_team = true;
        const int home = &inside_team == caller ? 0 : ++helpers;
        std::optional<InterruptScope> helping;
        if (home != 0)
            leave_cpu(caller_cpu), loop_failed = &failed, helping.emplace(stop_if_failed);
        try {
            for (int step = 0; step < runs; ++step) {
                const int r = (home + step) % runs;
                const Index first = tasks * r / runs, last = tasks * (r + 1) / runs;
                if (first + cursors[r].taken >= last) continue;  // reading does not contend
                for (Index task; !failed && (task = first + cursors[r].taken++) < last;) {
                    if (home == 0) poll_interrupt();
                    run(context, task);
                }
            }
        } catch (...) {
            if (!failed.exchange(true)) failure = std::current_exception();
        }
        inside_team = false;
    };
    run_on_team(threads, [](void* body) { (*static_cast<decltype(share)*>(body))(); }, &share);
    if (failure) std::rethrow_exception(failure);
}

}  // namespace rnla
