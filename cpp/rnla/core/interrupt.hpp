// Lets the caller stop a long computation.
#pragma once

#include <chrono>

namespace rnla {

// While one lives, poll_interrupt() on its thread calls `check` now and then. To stop the
// computation, `check` throws.
class InterruptScope {
  public:
    using Check = void (*)();

    explicit InterruptScope(Check check,
                            std::chrono::milliseconds interval = std::chrono::milliseconds(100));
    ~InterruptScope();
    InterruptScope(const InterruptScope&) = delete;
    InterruptScope& operator=(const InterruptScope&) = delete;

  private:
    friend void poll_interrupt();

    Check check_;
    std::chrono::milliseconds interval_;
    std::chrono::steady_clock::time_point due_;
    InterruptScope* outer_;
};

// parallel_for calls this between tasks, so only long serial loops and long tasks need to.
void poll_interrupt();

}  // namespace rnla
