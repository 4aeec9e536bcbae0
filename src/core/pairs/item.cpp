#include "core/pairs/item.h"

#include <optional>

#include "core/pairs/normal.h"

namespace idfa {
namespace {

constexpr double kFarThreshold = 1e4;
// Answers are nearly always whole numbers within this distance of 0, which need no sorting.
constexpr int kSmallAnswer = 32;

// The next two functions code each value by its rank among the distinct values, from 0, and return
// the number of distinct values. That number is also the code of a missing value.
std::optional<std::size_t> code_small_answers(const std::vector<double>& values,
                                              std::vector<std::uint32_t>& codes) {
  constexpr std::uint32_t missing = 2 * kSmallAnswer;
  std::array<std::uint32_t, missing + 1> places{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double x = values[i];
    const bool small = std::abs(x) < kSmallAnswer && x == static_cast<int>(x);
    if (!small && !std::isnan(x)) return std::nullopt;
    codes[i] = small ? static_cast<std::uint32_t>(static_cast<int>(x) + kSmallAnswer) : missing;
    places[codes[i]] = 1;
  }
  std::uint32_t used = 0;
  for (std::uint32_t& place : places) used += std::exchange(place, used);
  for (std::uint32_t& code : codes) code = places[code];
  return places[missing];
}

std::size_t code_by_sorting(const std::vector<double>& values, std::vector<std::uint32_t>& codes) {
  std::vector<double> distinct;
  std::copy_if(values.begin(), values.end(), std::back_inserter(distinct),
               [](double x) { return !std::isnan(x); });
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::transform(values.begin(), values.end(), codes.begin(), [&](double x) {
    const auto at =
        std::isnan(x) ? distinct.end() : std::lower_bound(distinct.begin(), distinct.end(), x);
    return static_cast<std::uint32_t>(at - distinct.begin());
  });
  return distinct.size();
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
  double total = 0.0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (weights[i] == 0.0) values[i] = arma::datum::nan;
    if (!std::isnan(values[i])) total += weights[i];
  }
  weight = total;
  if (scale == Scale::Interval) {
    standardise(values, weights, weight);
    z = std::move(values);
    return;
  }
  codes.resize(values.size());
  const std::optional<std::size_t> small = code_small_answers(values, codes);
  levels = small ? *small : code_by_sorting(values, codes);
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
