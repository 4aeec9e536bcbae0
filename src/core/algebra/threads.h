// The thread pool and its parallel loops. No other file starts threads.
#ifndef IDFA_CORE_THREADS_H
#define IDFA_CORE_THREADS_H

#include <cstddef>
#include <functional>
#include <utility>

namespace idfa {

// Returns `wanted`, capped by the processors that this process may use and by OMP_THREAD_LIMIT and
// OMP_NUM_THREADS. Returns 1 in a forked child, which has none of its parent's threads.
int usable_threads(int wanted);

// Switches threads off or on, and returns whether they were on. Parallel R workers switch them off.
bool allow_threads(bool allowed);

// Ends the threads and waits for them. The next parallel_for() starts new ones.
void join_threads();

// While this object exists, it sets the number of threads for functions in linalg.h that take none.
class AmbientThreads {
 public:
  explicit AmbientThreads(int threads) : before_(std::exchange(count_, threads)) {}
  ~AmbientThreads() { count_ = before_; }
  AmbientThreads(const AmbientThreads&) = delete;
  AmbientThreads& operator=(const AmbientThreads&) = delete;
  static int count() { return count_; }

 private:
  static inline int count_ = 1;
  int before_;
};

// Returns how many blocks of `size` it takes to cover `length`.
constexpr std::size_t blocks_of(std::size_t size, std::size_t length) {
  return (length + size - 1) / size;
}

// Calls task(0), ..., task(count - 1). Callers split their work by its shape, never by `threads`,
// so results are the same to the last bit on any number of threads. Tasks must not call R. An
// exception in one is thrown here once the rest have ended, and a call within a task runs serially.
void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& task);

// A Poll is told what share of the work is done, or NaN if unknown. It may throw to stop the work.
using Poll = std::function<void(double share)>;

// Runs parallel_for() in batches, and calls `poll` after each.
void polled_for(std::size_t count, int threads, const Poll& poll,
                const std::function<void(std::size_t)>& task);

}  // namespace idfa

#endif
