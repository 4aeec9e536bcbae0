// One column of data, prepared for its correlations with the others.
#ifndef IDFA_CORE_ITEM_H
#define IDFA_CORE_ITEM_H

#include "core/algebra/arma.h"

namespace idfa {

enum class Scale { Interval, Rank, Ordinal };

// A value counts as missing if it is NaN or its row has no weight.
struct Item {
  Item() = default;
  Item(const double* column, const arma::vec& weights, Scale of);

  // Applies the chain rule through the thresholds, which are normal quantiles of the cumulative
  // proportions. Given the `slopes` of a function in the thresholds, it returns for each code the
  // derivative of that function in the weight of a row with that code.
  std::vector<double> through_thresholds(const std::vector<double>& slopes) const;

  Scale scale = Scale::Interval;
  double weight = 0.0;  // the total weight of the rows that are not missing
  // Interval items: the standardised values, with NaN where missing.
  std::vector<double> z;
  // Rank and Ordinal items: codes from 0 for the lowest value, with `levels` where missing.
  std::vector<std::uint32_t> codes;
  std::size_t levels = 0;
  // Ordinal items: code c lies between entries c and c + 1 of the cumulative proportions, and of
  // the thresholds. The two outer thresholds are large finite numbers that stand for infinity.
  std::vector<double> cumulative;
  std::vector<double> thresholds;
};

}  // namespace idfa

#endif
