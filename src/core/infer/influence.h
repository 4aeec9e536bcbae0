// How the rows of the data move Sigma0.
#ifndef IDFA_CORE_INFLUENCE_H
#define IDFA_CORE_INFLUENCE_H

#include "core/algebra/linalg.h"
#include "core/pairs/all_pairs.h"

namespace idfa {

// The independent parts of a sample: single rows, or clusters of them.
struct Units {
  std::vector<int> rows;  // unit by unit
  std::vector<int> ends;  // of each unit in `rows`
  arma::vec multipliers;  // for each row of the data, the standard deviation of its weight

  template <typename Visit>
  void for_each_row(std::size_t unit, const Visit& visit) const {
    for (int at = unit == 0 ? 0 : ends[unit - 1]; at < ends[unit]; ++at) {
      const auto row = static_cast<std::size_t>(rows[static_cast<std::size_t>(at)]);
      visit(row, multipliers[row]);
    }
  }
};

class Influence {
 public:
  explicit Influence(std::size_t variables) : variables_(variables) {}
  virtual ~Influence() = default;
  // The change in Sigma0 when the weight of each of a unit's rows grows by its multiplier.
  arma::mat of(const Units& units, std::size_t unit) const;

 private:
  virtual void add(std::size_t row, double multiplier, arma::mat& change) const = 0;
  std::size_t variables_;
};

// For the mean of z z' over complete rows. The variances move too, but nothing reported does so
// with them.
class ProductInfluence final : public Influence {
 public:
  ProductInfluence(const View& z, const arma::vec& weights);

 private:
  void add(std::size_t row, double multiplier, arma::mat& change) const override;
  arma::mat by_row_;
  double total_;
  arma::mat mean_;
};

class PairInfluence final : public Influence {
 public:
  PairInfluence(std::unique_ptr<AllPairs> pairs, const Poll& poll);

 private:
  void add(std::size_t row, double multiplier, arma::mat& change) const override;
  std::unique_ptr<AllPairs> all_;
  std::vector<std::unique_ptr<Pair>> pairs_;  // by column of the upper triangle
};

}  // namespace idfa

#endif
