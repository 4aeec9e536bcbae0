// Checks the kernels and the threads without R, so that it runs wherever a compiler's output does.
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <vector>

#include "core/algebra/kernels.cpp"
#include "core/algebra/threads.cpp"

namespace {

std::vector<double> filled(std::size_t count, double phase) {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = std::sin(phase + static_cast<double>(i));
  return values;
}

// How far a b and a' c are from plain loops, for a of n x p, and k columns in b and c.
double product_gap(const idfa::Kernels& kernels, std::size_t n, std::size_t p, std::size_t k) {
  const auto a = filled(n * p, 0), b = filled(p * k, 1), c = filled(n * k, 2);
  std::vector<double> ab(n * k), ac(p * k);
  kernels.add_product({a.data(), n, p, n}, {b.data(), p, k, p}, ab.data(), n);
  kernels.add_crossprod({a.data(), n, p, n}, {c.data(), n, k, n}, ac.data(), p);
  for (std::size_t f = 0; f < k; ++f) {
    for (std::size_t j = 0; j < p; ++j) {
      for (std::size_t i = 0; i < n; ++i) {
        ab[i + f * n] -= a[i + j * n] * b[j + f * p];
        ac[j + f * p] -= a[i + j * n] * c[i + f * n];
      }
    }
  }
  double gap = 0;
  for (const double left : ab) gap += std::abs(left);
  for (const double left : ac) gap += std::abs(left);
  return gap;
}

// On the pool's threads too, whose stacks are aligned differently.
bool products_hold(const idfa::Kernels& kernels) {
  std::vector<double> gaps(2000);
  idfa::parallel_for(gaps.size(), 4, [&](std::size_t i) {
    gaps[i] = product_gap(kernels, 1 + i % 71, 1 + i % 67, 1 + i % 13);
  });
  return std::all_of(gaps.begin(), gaps.end(), [](double gap) { return gap < 1e-9; });
}

bool each_task_runs_once() {
  std::vector<int> runs(37);
  for (int loop = 0; loop < 5000; ++loop) {
    idfa::parallel_for(runs.size(), 1 + loop % 4, [&](std::size_t i) { ++runs[i]; });
    if (loop % 500 == 0) idfa::join_threads();
  }
  return runs == std::vector<int>(runs.size(), 5000);
}

bool exceptions_reach_the_caller() {
  try {
    idfa::parallel_for(100, 4, [](std::size_t i) {
      if (i % 10 == 9) throw std::runtime_error("planned");
    });
  } catch (const std::runtime_error&) {
    return true;
  }
  return false;
}

}  // namespace

int main() {
  int failed = 0;
  const auto report = [&](const char* name, bool holds) {
    std::printf("%s: %s\n", name, holds ? "passed" : "FAILED");
    failed += !holds;
  };
  for (const auto& kernels : idfa::supported_kernels())
    report(kernels.name, products_hold(kernels));
  report("exceptions", exceptions_reach_the_caller());
  report("threads", each_task_runs_once());
  idfa::join_threads();
  return failed;
}
