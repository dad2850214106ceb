// How many threads a call may use.
#pragma once

namespace rnla {

// The team's size. Where the user has set nothing, a container's CPU quota caps it.
int thread_count();

// What OMP_NUM_THREADS asks for, or zero if it is unset, empty or not a count.
int threads_from_environment();

// The CPU that this thread is on, or -1 where the system does not say.
int current_cpu();

// Moves this thread elsewhere if it is on `cpu`, and leaves its affinity as it was. While another
// library's idle threads spin, Linux sees no reason to part two of ours that share a CPU.
void leave_cpu(int cpu);

// Overrides thread_count() on this thread while it lives. Zero changes nothing.
class ThreadCountScope {
  public:
    explicit ThreadCountScope(int threads);
    ~ThreadCountScope();
    ThreadCountScope(const ThreadCountScope&) = delete;
    ThreadCountScope& operator=(const ThreadCountScope&) = delete;

  private:
    int outer_;
};

}  // namespace rnla
