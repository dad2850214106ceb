#include "rnla/core/parallel.hpp"

#include <atomic>
#include <cmath>
#include <exception>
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

}  // namespace

ProblemScope::ProblemScope(double entries) : outer_(std::exchange(problem_entries, entries)) {}
ProblemScope::~ProblemScope() { problem_entries = outer_; }
double ProblemScope::entries() { return problem_entries; }

void run_tasks(Index tasks, double work, void (*run)(const void*, Index), const void* context) {
    const bool shared = !inside_team && tasks > 1 && work >= tuning.parallel_work;
    const int threads = shared ? thread_count() : 1;
    if (threads == 1) {
        for (Index task = 0; task < tasks; ++task) {
            if (!inside_team && work >= tuning.parallel_work) poll_interrupt();
            run(context, task);
        }
        return;
    }

    // Each thread starts on its own run of tasks, so that repeated loops over the same data find
    // it in the same cache, and then helps the others.
    struct alignas(64) Cursor {
        std::atomic<Index> taken{0};
    };
    constexpr int most_runs = 64;
    Cursor cursors[most_runs];
    const int runs = int(std::min<Index>({threads, most_runs, tasks}));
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
        if (home != 0) leave_cpu(caller_cpu);
        try {
            for (int step = 0; step < runs; ++step) {
                const int r = (home + step) % runs;
                const Index first = tasks * r / runs, last = tasks * (r + 1) / runs;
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
