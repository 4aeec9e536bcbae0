#include "core/data/profile.h"

#include <array>

#include "core/algebra/threads.h"

namespace idfa {
namespace {

// A Tally counts distinct values in rising order, and drops the middle one when it has too many.
struct Tally {
  static constexpr std::size_t kHalf = kProfileValues / 2;

  bool forgets(double x) const {
    return truncated && x > entries[kHalf - 1].first && x < entries[kHalf].first;
  }
  void add(double x, double count) {
    if (forgets(x)) return;
    std::size_t at = 0;
    for (std::size_t i = 0; i < size; ++i) at += entries[i].first < x ? 1 : 0;
    if (at < size && entries[at].first == x) {
      entries[at].second += count;
      return;
    }
    for (std::size_t i = size++; i > at; --i) entries[i] = entries[i - 1];
    entries[at] = {x, count};
    if (size <= kProfileValues) return;
    for (std::size_t i = kHalf; i < kProfileValues; ++i) entries[i] = entries[i + 1];
    --size;
    truncated = true;
  }

  std::array<std::pair<double, double>, kProfileValues + 1> entries;
  std::size_t size = 0;
  bool truncated = false;
  bool whole = true;
  double sum = 0.0;
  std::size_t missing = 0;
};

Tally tally_column(const double* column, std::size_t rows) {
  Tally tally;
  std::array<std::size_t, kProfileValues> small{};  // counts of 0, 1, 2, ..., which need no search
  double sum = 0.0;
  for (std::size_t i = 0; i < rows; ++i) {
    const double x = column[i];
    if (!tally.whole && tally.forgets(x)) {  // nearly all of a continuous column
      sum += x;
    } else if (x >= 0.0 && x < kProfileValues && x == static_cast<int>(x)) {
      ++small[static_cast<std::size_t>(static_cast<int>(x))];
    } else if (std::isnan(x)) {
      ++tally.missing;
    } else {
      sum += x;
      tally.whole = tally.whole && x == std::floor(x);
      tally.add(x, 1.0);
    }
  }
  for (std::size_t x = 0; x < small.size(); ++x) {
    if (small[x] > 0) tally.add(static_cast<double>(x), static_cast<double>(small[x]));
    sum += static_cast<double>(x * small[x]);
  }
  tally.sum = sum;
  return tally;
}

}  // namespace

Profile profile_columns(const View& data, int threads) {
  const auto table = [&] { return arma::mat(kProfileValues, data.cols, arma::fill::none); };
  const arma::vec zeros(data.cols, arma::fill::zeros);
  Profile out{table(), table(), zeros, zeros, zeros, zeros, zeros, zeros};
  const std::size_t panel = 1 + 10000 / (1 + data.rows);  // enough to be worth a thread
  parallel_for(blocks_of(panel, data.cols), threads, [&](std::size_t piece) {
    for (std::size_t j = piece * panel; j < std::min((piece + 1) * panel, data.cols); ++j) {
      const Tally tally = tally_column(data.data + j * data.stride, data.rows);
      std::fill_n(out.values.colptr(j), kProfileValues, arma::datum::nan);
      std::fill_n(out.counts.colptr(j), kProfileValues, 0.0);
      for (std::size_t i = 0; i < tally.size; ++i) {
        std::tie(out.values.at(i, j), out.counts.at(i, j)) = tally.entries[i];
        out.range[j] = tally.entries[i].first - tally.entries[0].first;
        if (i == 0 || (tally.truncated && i == Tally::kHalf)) continue;
        out.gap[j] = std::max(out.gap[j], tally.entries[i].first - tally.entries[i - 1].first);
      }
      out.distinct[j] = static_cast<double>(tally.size + (tally.truncated ? 1 : 0));
      out.whole[j] = tally.whole ? 1.0 : 0.0;
      out.sum[j] = tally.sum;
      out.observed[j] = static_cast<double>(data.rows - tally.missing);
    }
  });
  return out;
}

}  // namespace idfa
