#include "core/algebra/threads.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

namespace idfa {
namespace {

using Task = std::function<void(std::size_t)>;

// A fit has many short loops, with some R in between, and waking a thread takes as long as one of
// them. So an idle thread spins for this long, yielding its core to other work, before it sleeps.
constexpr std::chrono::microseconds kAwake(1000);

// Threads started while this object exists take no signals, as R's handlers need R's own thread.
class SignalsBlocked {
#ifndef _WIN32
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_;
#endif
};

// The calling thread works through the tasks itself, and helper threads take some if they wake in
// time. So the caller waits only for tasks that have begun.
class Pool {
 public:
  ~Pool() {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      ending_ = true;
      ++loops_;
    }
    begun_.notify_all();
    for (std::thread& helper : helpers_) helper.join();
  }

  void run(std::size_t count, std::size_t helpers, const Task& task) {
    start_helpers(helpers);
    std::unique_lock<std::mutex> lock(mutex_);
    task_ = &task;
    next_ = 0;
    count_ = count;
    seats_ = helpers;
    ++loops_;
    lock.unlock();
    begun_.notify_all();
    work();
    lock.lock();
    seats_ = 0;
    wait(lock, ended_, [&] { return working_ == 0; });
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  void start_helpers(std::size_t wanted) {
    if (helpers_.size() >= wanted) return;
    [[maybe_unused]] const SignalsBlocked blocked{};
    try {
      while (helpers_.size() < wanted) helpers_.emplace_back([this] { help(); });
    } catch (const std::system_error&) {  // the system has none to spare, so fewer do the work
    }
  }

  // `ready` may read only atomic members.
  template <typename Ready>
  static void wait(std::unique_lock<std::mutex>& lock, std::condition_variable& signal,
                   const Ready& ready) {
    if (ready()) return;
    lock.unlock();
    const auto until = std::chrono::steady_clock::now() + kAwake;
    while (!ready() && std::chrono::steady_clock::now() < until) std::this_thread::yield();
    lock.lock();
    signal.wait(lock, ready);
  }

  void help() {
    std::unique_lock<std::mutex> lock(mutex_);
    for (std::size_t seen = 0;;) {
      wait(lock, begun_, [&] { return loops_ != seen; });
      if (ending_) return;
      seen = loops_;
      if (seats_ == 0) continue;
      --seats_;
      ++working_;
      lock.unlock();
      work();
      lock.lock();
      if (--working_ == 0) ended_.notify_one();
    }
  }

  void work() {
    try {
      for (std::size_t i = next_++; i < count_; i = next_++) (*task_)(i);
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      failure_ = std::current_exception();
      next_ = count_;
    }
  }

  std::vector<std::thread> helpers_;
  std::mutex mutex_;  // guards all below, though the atomic members are also read without it
  std::condition_variable begun_;
  std::condition_variable ended_;
  const Task* task_ = nullptr;
  std::size_t count_ = 0;
  std::size_t seats_ = 0;  // the number of helpers that may still join this loop
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> loops_ = 0;
  std::atomic<std::size_t> working_ = 0;
  bool ending_ = false;
  std::exception_ptr failure_;
};

// The pool is not destroyed at exit: a forked child or Windows would wait for vanished threads.
Pool* pool = nullptr;
const auto pool_owner = getpid();
std::atomic<bool> pool_busy = false;
bool threads_allowed = true;

int processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
}

}  // namespace

bool allow_threads(bool allowed) { return std::exchange(threads_allowed, allowed); }

int usable_threads(int wanted) {
  if (wanted <= 1 || !threads_allowed || getpid() != pool_owner) return 1;
  for (const char* name : {"OMP_THREAD_LIMIT", "OMP_NUM_THREADS"}) {
    const char* value = std::getenv(name);
    if (value != nullptr && std::atoi(value) > 0) wanted = std::min(wanted, std::atoi(value));
  }
  return std::min(wanted, processors());
}

void join_threads() {
  if (getpid() == pool_owner) delete std::exchange(pool, nullptr);
}

void parallel_for(std::size_t count, int threads, const Task& task) {
  if (threads <= 1 || count <= 1 || pool_busy.exchange(true)) {
    for (std::size_t i = 0; i < count; ++i) task(i);
    return;
  }
  struct Release {
    ~Release() { pool_busy = false; }
  } const release;
  if (pool == nullptr) pool = new Pool;
  pool->run(count, std::min(static_cast<std::size_t>(threads), count) - 1, task);
}

void polled_for(std::size_t count, int threads, const Poll& poll,
                const std::function<void(std::size_t)>& task) {
  std::size_t batch = 4 * static_cast<std::size_t>(threads);
  for (std::size_t done = 0; done < count;) {
    const auto began = std::chrono::steady_clock::now();
    const std::size_t size = std::min(batch, count - done);
    parallel_for(size, threads, [&](std::size_t i) { task(done + i); });
    done += size;
    poll(static_cast<double>(done) / static_cast<double>(count));
    if (std::chrono::steady_clock::now() - began < std::chrono::milliseconds(20)) batch *= 4;
  }
}

}  // namespace idfa
