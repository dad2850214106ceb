// The CPU quota that Linux's control groups, of version 1 or 2, put on this process.
#pragma once

#include <string>

namespace rnla {

// In CPUs, rounded up: the tightest of its groups and those above them. Zero if there is none.
// `root` goes before the paths in /proc and /sys.
int cpu_quota(const std::string& root = "");

// The lower of two limits, where zero is none.
inline int tighter(int a, int b) { return a && b ? (a < b ? a : b) : a + b; }

}  // namespace rnla
