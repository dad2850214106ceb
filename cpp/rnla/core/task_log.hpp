// What a call would do on many cores, for bench/cores.py. Only a build with RNLA_TIME_TASKS writes
// the log. While a thread has one, it runs every task itself, and times each.
#pragma once

#include <vector>

#include "rnla/core/scalar.hpp"

namespace rnla {

// As a default argument, where the function was called from.
struct CallSite {
    CallSite(const char* in_file = __builtin_FILE(), int at_line = __builtin_LINE())
        : file(in_file), line(at_line) {}
    const char* file;
    int line;
};

struct TaskLog {
    struct Loop {
        CallSite site;
        int threads;
        std::vector<double> seconds;
    };
    std::vector<Loop> loops;
    // Of the kernels. A flop in single precision counts half. An operand counts once for each call,
    // unless it is small or the call is within a task: then it is taken to be in cache.
    double flops = 0, bytes = 0;
};

// Null ends the log.
void log_tasks(TaskLog* log);
void log_work(double flops, double bytes);

template <class T> void log_work(double flops, double bytes) {
    log_work(flops * sizeof(Real<T>) / sizeof(double), bytes);
}

}  // namespace rnla
