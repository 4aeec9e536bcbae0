// The one place that starts threads.
#ifndef IDFA_CORE_THREADS_H
#define IDFA_CORE_THREADS_H

#include <cstddef>
#include <functional>
#include <utility>

namespace idfa {

// `wanted`, cut to the processors that this process may use and to OMP_THREAD_LIMIT and
// OMP_NUM_THREADS. It is 1 in a forked child, which has none of its parent's threads.
int usable_threads(int wanted);

// Switches threads off or on, and returns whether they were on. Off is for a worker among others.
bool allow_threads(bool allowed);

// Ends the threads and waits for them. The next parallel_for() starts new ones.
void join_threads();

// While one exists, the algebra that takes no count of threads uses this many on large matrices.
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

// How many blocks of `size` it takes to cover `length`.
constexpr std::size_t blocks_of(std::size_t size, std::size_t length) {
  return (length + size - 1) / size;
}

// Calls task(0), ..., task(count - 1). Callers split their work by its shape, never by `threads`,
// so results are the same to the last bit on any number of threads. Tasks must not call R. An
// exception in one is thrown here once the rest have ended, and a call within a task runs serially.
void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& task);

// Hears what share of some work is done, or NaN if that is unknown. It may throw to stop the work.
using Poll = std::function<void(double share)>;

// parallel_for() in batches, between which `poll` is called.
void polled_for(std::size_t count, int threads, const Poll& poll,
                const std::function<void(std::size_t)>& task);

}  // namespace idfa

#endif
