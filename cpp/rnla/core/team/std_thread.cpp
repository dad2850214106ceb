// A team of std::threads, for a build without OpenMP. Each calling thread has a team of its own.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

#include "rnla/core/per_thread.hpp"
#include "rnla/core/team.hpp"
#include "rnla/core/threads.hpp"

namespace rnla {
namespace {

// Waking a thread takes longer than many a loop, and the next loop usually comes within this time.
constexpr std::chrono::milliseconds wakeful_time(2);

// Lets threads wait for a condition on atomics.
class Signal {
  public:
    template <class Ready> void wait(const Ready& ready) {
        using Clock = std::chrono::steady_clock;
        for (const auto bedtime = Clock::now() + wakeful_time; Clock::now() < bedtime;) {
            if (ready()) return;
            std::this_thread::yield();
        }
        std::unique_lock lock(mutex_);
        ++sleepers_;
        changed_.wait(lock, ready);
        --sleepers_;
    }

    // Follows a change to the atomics. A thread not yet counted as a sleeper will see that itself.
    void notify(int threads = 1) {
        if (sleepers_ == 0) return;
        const std::lock_guard lock(mutex_);
        for (int left = std::min<int>(threads, sleepers_); left > 0; --left) changed_.notify_one();
    }

  private:
    std::atomic<int> sleepers_{0};
    std::mutex mutex_;
    std::condition_variable changed_;
};

// What a caller and its workers share. The caller offers seats, and waits only for those taken, so
// a worker that wakes late delays nobody.
struct Board {
    void (*work)(void*) = nullptr;
    void* context = nullptr;
    std::atomic<int> seats{0}, finished{0};
    std::atomic<bool> dismissed{false};
    Signal offered, done;

    void serve() {
        while (!dismissed) {
            offered.wait([&] { return seats > 0 || dismissed; });
            if (int free = seats; free > 0 && seats.compare_exchange_strong(free, free - 1)) {
                work(context);
                ++finished;
                done.notify();
            }
        }
    }
};

// Workers are detached and keep the board alive, since a thread that is ending cannot always join.
class Team {
  public:
    ~Team() { dismiss(); }

    void run(int helpers, void (*work)(void*), void* context) {
        if (workers_ >= thread_count()) dismiss();  // spare ones would spin
        hire(helpers);
        Board& board = *board_;
        board.work = work, board.context = context;
        board.finished = 0;
        const int offered = board.seats = std::min(helpers, workers_);
        board.offered.notify(offered);
        work(context);
        const int taken = offered - board.seats.exchange(0);
        board.done.wait([&] { return board.finished == taken; });
    }

    // In a forked child the workers are gone, perhaps holding a lock. Their shares of the board
    // keep it from being destroyed.
    void forget() { board_.reset(), workers_ = 0; }

  private:
    void hire(int count) {
        if (!board_) board_ = std::make_shared<Board>();
        try {
            for (; workers_ < count; ++workers_)
                std::thread([board = board_] { board->serve(); }).detach();
        } catch (const std::exception&) {  // fewer threads give the same answer
        }
    }

    void dismiss() {
        if (!board_) return;
        board_->dismissed = true;
        board_->offered.notify(workers_);
        forget();
    }

    std::shared_ptr<Board> board_;
    int workers_ = 0;
};

#ifndef _WIN32
[[maybe_unused]] const int fork_handlers =
    pthread_atfork(nullptr, nullptr, [] { per_thread<Team>().forget(); });
#endif

thread_local int chosen_size = 0;

}  // namespace

bool has_openmp() { return false; }

int processor_count() {
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return std::max(1, int(std::thread::hardware_concurrency()));
}

int team_size() {
    static const int at_first =
        threads_from_environment() ? threads_from_environment() : processor_count();
    return chosen_size > 0 ? chosen_size : at_first;
}

void set_team_size(int threads) { chosen_size = std::max(threads, 1); }

void run_on_team(int threads, void (*work)(void*), void* context) {
    per_thread<Team>().run(threads - 1, work, context);
}

}  // namespace rnla
