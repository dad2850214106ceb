// The one way that work is shared between threads.
//
// The order of every sum is fixed by the problem's shape alone. Only a cut that changes no sum may
// depend on the number of threads, so neither that number nor their timing changes a bit.
#pragma once

#include <algorithm>

#include "rnla/core/scalar.hpp"
#include "rnla/core/task_log.hpp"

namespace rnla {

// Costs are counted in flops of a large matrix product. A constant that says "Tuned" was timed on
// two x86-64 cores, and names the suites of bench/ to run after a change.
namespace cost {
// Moving one element through memory: about the ratio of a core's arithmetic to its bandwidth.
constexpr double move = 16;
}  // namespace cost

// Says, while it lives, how many entries the matrix of this thread's call has. Tasks inherit it.
class ProblemScope {
  public:
    explicit ProblemScope(double entries);
    ~ProblemScope();
    ProblemScope(const ProblemScope&) = delete;
    ProblemScope& operator=(const ProblemScope&) = delete;

    static double entries();  // infinite outside any scope

  private:
    double outer_;
};

// The threads that a loop of so much work gets here, if it has the tasks for them.
int threads_for(double work);
// The tasks that would keep those evenly busy.
Index tasks_for(double work);

// The work to declare for tasks that have parallel loops of their own. If there are too few for
// the threads that those loops could use, it is none, and they run in turn.
inline double outer_work(Index tasks, double work) {
    constexpr double inner_loops = 16;
    return tasks <= threads_for(work / double(tasks) / inner_loops) ? 0 : work;
}

void run_tasks(Index tasks, double work, void (*run)(const void*, Index), const void* context,
               CallSite site);

// Runs body(0) ... body(tasks - 1). `work` is a rough total in flops: small jobs stay serial, and
// so do calls from inside a task. The first exception is rethrown here, and cancels the rest.
template <class Body>
void parallel_for(Index tasks, double work, const Body& body, CallSite site = {}) {
    run_tasks(
        tasks, work,
        [](const void* context, Index task) { (*static_cast<const Body*>(context))(task); }, &body,
        site);
}

// Runs body(first, count) over [0, length) in pieces of `piece`.
template <class Body>
void parallel_ranges(Index length, Index piece, double work, const Body& body, CallSite site = {}) {
    parallel_for(
        ceil_div(length, piece), work,
        [&](Index task) { body(task * piece, std::min(piece, length - task * piece)); }, site);
}

// Where a part begins, if so many share `length` evenly in multiples of `unit`.
inline Index part_start(Index part, Index count, Index length, Index unit = 1) {
    return std::min(length, ceil_div(length, unit) * part / count * unit);
}

// The piece that cuts `length` into a power of two of near-equal pieces (or past 8, a multiple of
// 8), so that they share out evenly. It is a multiple of `unit`, and about `largest` at most.
inline Index even_piece(Index length, Index largest, Index unit = 1) {
    const Index needed = ceil_div(length, std::max(largest, unit));
    Index pieces = 1;
    while (pieces < needed) pieces += std::min<Index>(pieces, 8);
    return std::max(unit, round_up(ceil_div(length, pieces), unit));
}

// The same, with pieces enough for every thread. It is for results that do not depend on the cut.
inline Index shared_piece(Index length, Index largest, double work, Index unit = 1) {
    return even_piece(length, std::min(largest, ceil_div(length, tasks_for(work))), unit);
}

}  // namespace rnla
