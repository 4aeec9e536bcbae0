#include "core/pairs/item.h"

#include "core/pairs/normal.h"

namespace idfa {
namespace {

constexpr double kFarThreshold = 1e4;
// Up to this many values, counting those below one is faster than a search.
constexpr std::size_t kFewLevels = 16;

std::size_t count_below(const std::vector<double>& sorted, double x) {
  if (sorted.size() > kFewLevels) {
    return static_cast<std::size_t>(std::lower_bound(sorted.begin(), sorted.end(), x) -
                                    sorted.begin());
  }
  std::size_t count = 0;
  for (const double value : sorted) count += value < x ? 1 : 0;
  return count;
}

std::vector<double> distinct_values(const std::vector<double>& column) {
  std::vector<double> values;
  for (const double x : column) {
    if (std::isnan(x)) continue;
    const std::size_t at = values.size() > kFewLevels ? values.size() : count_below(values, x);
    if (at == values.size() || values[at] != x) {
      values.insert(values.begin() + static_cast<std::ptrdiff_t>(at), x);
    }
  }
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

void standardise(std::vector<double>& column, const arma::vec& weights, double total) {
  const auto mean_of = [&](bool squared) {
    double sum = 0.0;
    for (std::size_t i = 0; i < column.size(); ++i) {
      if (!std::isnan(column[i])) sum += weights[i] * column[i] * (squared ? column[i] : 1.0);
    }
    return sum / total;
  };
  const double mean = mean_of(false);
  for (double& x : column) x -= mean;
  const double spread = std::sqrt(mean_of(true));
  for (double& x : column) x /= spread;
}

}  // namespace

Item::Item(const double* column, const arma::vec& weights, Scale of) : scale(of) {
  std::vector<double> values(column, column + weights.n_elem);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (weights[i] == 0.0) values[i] = arma::datum::nan;
    if (!std::isnan(values[i])) weight += weights[i];
  }
  if (scale == Scale::Interval) {
    standardise(values, weights, weight);
    z = std::move(values);
    return;
  }
  const std::vector<double> distinct = distinct_values(values);
  levels = distinct.size();
  for (const double x : values) {
    codes.push_back(static_cast<std::uint32_t>(std::isnan(x) ? levels : count_below(distinct, x)));
  }
  if (scale == Scale::Rank) return;

  cumulative.assign(levels + 2, 0.0);
  for (std::size_t i = 0; i < codes.size(); ++i) cumulative[codes[i] + 1] += weights[i];
  cumulative.pop_back();
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  for (double& share : cumulative) share /= cumulative.back();
  thresholds.assign(levels + 1, kFarThreshold);
  thresholds[0] = -kFarThreshold;
  for (std::size_t c = 1; c < levels; ++c) thresholds[c] = normal_quantile(cumulative[c]);
}

std::vector<double> Item::through_thresholds(const std::vector<double>& slopes) const {
  std::vector<double> by_code(levels + 1, 0.0);
  for (std::size_t t = 1; t < levels; ++t) {
    const double rate = slopes[t] / (weight * normal_density(thresholds[t]));
    for (std::size_t c = 0; c < levels; ++c) by_code[c] += rate * ((c < t) - cumulative[t]);
  }
  return by_code;
}

}  // namespace idfa
