// One column of data, prepared for its correlations with the others.
#ifndef IDFA_CORE_ITEM_H
#define IDFA_CORE_ITEM_H

#include "core/algebra/arma.h"

namespace idfa {

enum class Scale { Interval, Rank, Ordinal };

// A row that lacks the value, or has no weight, is missing.
struct Item {
  Item() = default;
  Item(const double* column, const arma::vec& weights, Scale of);

  // Turns the derivatives of something in the thresholds into its derivative in the weight of a
  // row, for each code that the row may have.
  std::vector<double> through_thresholds(const std::vector<double>& slopes) const;

  Scale scale = Scale::Interval;
  double weight = 0.0;  // of the rows that have it
  // Interval: standardised, with NaN where missing.
  std::vector<double> z;
  // Rank and Ordinal: 0 for the lowest value, and `levels` where missing.
  std::vector<std::uint32_t> codes;
  std::size_t levels = 0;
  // Ordinal: code c lies between entries c and c + 1 of these. The outer thresholds are far out.
  std::vector<double> cumulative;
  std::vector<double> thresholds;
};

}  // namespace idfa

#endif
