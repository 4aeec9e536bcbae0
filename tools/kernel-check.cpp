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

// The same for the kernels that pass once over a of n x k, less its centres, and b of that size.
double pass_gap(const idfa::Kernels& kernels, std::size_t n, std::size_t k) {
  const auto a = filled(n * k, 0), b = filled(n * k, 1), centers = filled(k, 2);
  std::vector<double> difference(n * k), scaled(n * k), rows(n);
  kernels.subtract(a.data(), b.data(), difference.data(), n * k);
  kernels.scale_rows({a.data(), n, k, n, centers.data()}, b.data(), scaled.data(), n);
  kernels.row_products({a.data(), n, k, n}, {b.data(), n, k, n}, rows.data());
  auto [sum, squares] = kernels.centered_sums(a.data(), 0.5, b.data(), n * k);
  double dot = kernels.dot(a.data(), b.data(), n * k), most = 0, gap = 0;
  for (std::size_t at = 0; at < n * k; ++at) {
    gap += std::abs(difference[at] - (a[at] - b[at]));
    gap += std::abs(scaled[at] - (a[at] - centers[at / n]) * b[at % n]);
    rows[at % n] -= a[at] * b[at];
    dot -= a[at] * b[at];
    sum -= b[at] * (a[at] - 0.5);
    squares -= b[at] * (a[at] - 0.5) * (a[at] - 0.5);
    most = std::max(most, std::abs(a[at]));
  }
  for (const double left : rows) gap += std::abs(left);
  return gap + std::abs(dot) + std::abs(sum) + std::abs(squares) +
         std::abs(most - kernels.largest(a.data(), n * k));
}

// On the pool's threads too, whose stacks are aligned differently.
bool kernels_hold(const idfa::Kernels& kernels) {
  std::vector<double> gaps(2000);
  idfa::parallel_for(gaps.size(), 4, [&](std::size_t i) {
    gaps[i] = product_gap(kernels, 1 + i % 71, 1 + i % 67, 1 + i % 13) +
              pass_gap(kernels, 1 + i % 71, 1 + i % 13);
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
  for (const auto& kernels : idfa::supported_kernels()) report(kernels.name, kernels_hold(kernels));
  report("exceptions", exceptions_reach_the_caller());
  report("threads", each_task_runs_once());
  idfa::join_threads();
  return failed;
}
