// The one way that work is shared between threads.
//
// Callers cut work into tasks by the problem's shape alone, and add partial results in task
// order. Which thread runs a task then cannot change a bit of the answer.
#pragma once

#include <algorithm>

#include "rnla/core/scalar.hpp"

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

void run_tasks(Index tasks, double work, void (*run)(const void*, Index), const void* context);

// Runs body(0) ... body(tasks - 1). `work` is a rough total in flops: small jobs stay serial, and
// so do calls from inside a task. The first exception is rethrown here, and cancels the rest.
template <class Body> void parallel_for(Index tasks, double work, const Body& body) {
    run_tasks(
        tasks, work,
        [](const void* context, Index task) { (*static_cast<const Body*>(context))(task); }, &body);
}

// Runs body(first, count) over [0, length) in pieces of `piece`.
template <class Body>
void parallel_ranges(Index length, Index piece, double work, const Body& body) {
    parallel_for(ceil_div(length, piece), work,
                 [&](Index task) { body(task * piece, std::min(piece, length - task * piece)); });
}

// The piece that cuts `length` into a power of two of near-equal pieces (or past 8, a multiple of
// 8), so that they share out evenly. It is a multiple of `unit`, and about `largest` at most.
inline Index even_piece(Index length, Index largest, Index unit = 1) {
    const Index needed = ceil_div(length, std::max(largest, unit));
    Index pieces = 1;
    while (pieces < needed) pieces += std::min<Index>(pieces, 8);
    return std::max(unit, round_up(ceil_div(length, pieces), unit));
}

}  // namespace rnla
