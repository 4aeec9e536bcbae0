// The one place that starts threads.
#ifndef IDFA_CORE_THREADS_H
#define IDFA_CORE_THREADS_H

#include <cstddef>
#include <functional>

namespace idfa {

// `wanted`, cut to the processors and OpenMP's limits. It is 1 without OpenMP and in a forked
// child, where the parent's thread pool no longer exists and waiting for it would hang.
int usable_threads(int wanted);

// Switches threads off or on, and returns whether they were on. Off is for a worker among others,
// and for a process that was forked before it loaded this library, which cannot be seen from here.
bool allow_threads(bool allowed);

// How many blocks of `size` it takes to cover `length`.
constexpr std::size_t blocks_of(std::size_t size, std::size_t length) {
  return (length + size - 1) / size;
}

// Calls task(0), ..., task(count - 1). Tasks must not throw. Callers split their work by its shape,
// never by `threads`, so results are the same to the last bit on any number of threads.
void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& task);

// Hears what share of some work is done, or NaN if that is unknown. It may throw to stop the work.
using Poll = std::function<void(double share)>;

// parallel_for() in batches, between which `poll` is called.
void polled_for(std::size_t count, int threads, const Poll& poll,
                const std::function<void(std::size_t)>& task);

}  // namespace idfa

#endif
