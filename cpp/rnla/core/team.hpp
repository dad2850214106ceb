// The threads behind parallel_for. A build links one file of team/: OpenMP's threads, or where the
// compiler has no OpenMP, our own. Nothing else depends on which.
#pragma once

namespace rnla {

bool has_openmp();

// The CPUs that the process may run on.
int processor_count();

// How many threads this thread may use. It follows OMP_NUM_THREADS and CPU affinity, until it is
// set. As in OpenMP, each calling thread has its own count.
int team_size();
void set_team_size(int threads);

// Runs work(context) on this thread, and at the same time on about `threads` - 1 others. Any of
// those may miss it or run it twice, so the work is to be taken from a common pool. It must not
// throw. Returns when all have finished.
void run_on_team(int threads, void (*work)(void*), void* context);

}  // namespace rnla
