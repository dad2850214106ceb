// Threads, interrupts, memory and random numbers.
#include <atomic>

#ifdef __linux__
#include <sched.h>
#endif

#include "reference.hpp"
#include "rnla/core/interrupt.hpp"
#include "rnla/core/random.hpp"
#include "rnla/core/threads.hpp"
#include "rnla/factor/svd.hpp"

namespace rnla::test {

TEST(each_task_runs_once) {
    for (const int threads : {1, 2, 5})
        for (const Index tasks : {0, 1, 3, 100}) {
            const ThreadCountScope scope(threads);
            std::vector<std::atomic<int>> runs(tasks);
            parallel_for(tasks, 1e9,
                         [&](Index task) { parallel_for(2, 1e9, [&](Index) { ++runs[task]; }); });
            for (const auto& count : runs) CHECK(count == 2);
        }
}

TEST(tasks_inherit_the_size_of_the_problem) {
    const ThreadCountScope scope(3);
    for (const double entries : {10.0, 1e9}) {
        const ProblemScope problem(entries);
        parallel_for(3000, 1e9, [&](Index) { CHECK(ProblemScope::entries() == entries); });
    }
    CHECK(std::isinf(ProblemScope::entries()));
}

#ifdef __linux__
TEST(leaving_a_cpu_keeps_the_affinity) {
    cpu_set_t before, after;
    CHECK(sched_getaffinity(0, sizeof before, &before) == 0);
    // The system is free to move the thread back, but not every time.
    bool moved = false;
    for (int attempt = 0; attempt < 20; ++attempt) {
        const int cpu = current_cpu();
        leave_cpu(cpu);
        moved |= current_cpu() != cpu;
    }
    CHECK(moved == (CPU_COUNT(&before) > 1));
    CHECK(sched_getaffinity(0, sizeof after, &after) == 0 && CPU_EQUAL(&before, &after));
}
#endif

TEST(an_exception_in_a_task_reaches_the_caller) {
    const ThreadCountScope scope(3);
    for (const Index failing : {0, 7, 19})
        CHECK(throws<std::bad_alloc>([&] {
            parallel_for(20, 1e9, [&](Index task) {
                if (task == failing) throw std::bad_alloc();
            });
        }));
}

TEST(an_interrupt_stops_a_computation_and_the_next_one_works) {
    struct Stop {};
    const Matrix<double> a = noise<double>(80, 80);
    for (const int threads : {1, 2}) {
        const ThreadCountScope scope(threads);
        const InterruptScope interrupts([] { throw Stop(); }, std::chrono::milliseconds(0));
        CHECK(throws<Stop>([&] { svd(a); }));
    }
    CHECK(svd(a).converged);
}

TEST(sizes_that_overflow_are_failed_allocations) {
    CHECK(throws<std::bad_alloc>([] { Matrix<double>(Index(1) << 40, Index(1) << 40); }));
    CHECK(throws<std::bad_alloc>([] { Matrix<double>(Index(1) << 31, Index(1) << 31); }));
}

// Each bound is six standard deviations, so a sound generator fails with probability under 1e-8.
TEST(gaussian_numbers_have_the_right_moments) {
    const Matrix<double> a(400, 100);
    Random(0).fill_gaussian(a);
    const double count = double(a.size());
    double moments[5] = {};
    for (const Exact x : Plain(a).entries)
        for (const int power : {1, 2, 4}) moments[power] += std::pow(x.real(), power) / count;
    CHECK_AT_MOST(std::abs(moments[1]), 6 * std::sqrt(1 / count));
    CHECK_AT_MOST(std::abs(moments[2] - 1), 6 * std::sqrt(2 / count));
    CHECK_AT_MOST(std::abs(moments[4] - 3), 6 * std::sqrt(96 / count));
}

}  // namespace rnla::test
