#include "core/algebra/threads.h"

#include <algorithm>
#include <chrono>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#include <unistd.h>
#endif

namespace idfa {
namespace {
bool threads_allowed = true;
}

bool allow_threads(bool allowed) { return std::exchange(threads_allowed, allowed); }

#ifdef _OPENMP
namespace {
const auto threaded_process = getpid();
}

int usable_threads(int wanted) {
  if (wanted <= 1 || !threads_allowed || getpid() != threaded_process) return 1;
  return std::min({wanted, omp_get_thread_limit(), omp_get_max_threads()});
}
#else
int usable_threads(int /*wanted*/) { return 1; }
#endif

void parallel_for(std::size_t count, int threads, const std::function<void(std::size_t)>& task) {
  if (threads <= 1 || count <= 1) {
    for (std::size_t i = 0; i < count; ++i) task(i);
    return;
  }
#ifdef _OPENMP
#pragma omp parallel for num_threads(threads) schedule(dynamic)
#endif
  for (std::size_t i = 0; i < count; ++i) task(i);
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
