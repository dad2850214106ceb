#include "rnla/core/interrupt.hpp"

#include <utility>

namespace rnla {
namespace {

using Clock = std::chrono::steady_clock;
thread_local InterruptScope* innermost = nullptr;

}  // namespace

InterruptScope::InterruptScope(Check check, std::chrono::milliseconds interval)
    : check_(check), interval_(interval), due_(Clock::now() + interval),
      outer_(std::exchange(innermost, this)) {}

InterruptScope::~InterruptScope() { innermost = outer_; }

void poll_interrupt() {
    InterruptScope* scope = innermost;
    if (!scope || !scope->check_ || Clock::now() < scope->due_) return;
    scope->check_();
    scope->due_ = Clock::now() + scope->interval_;
}

}  // namespace rnla
