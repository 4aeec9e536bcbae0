// The influence function of Sigma0: how it moves with the weight of a row.
#ifndef IDFA_CORE_INFLUENCE_H
#define IDFA_CORE_INFLUENCE_H

#include "core/algebra/linalg.h"
#include "core/pairs/all_pairs.h"

namespace idfa {

// A sampling design, as sums of rows' influences whose squares add up to a covariance. Each
// independent row or cluster is a unit, and comes first. Terms for strata and imputations follow.
struct Units {
  std::vector<int> rows;  // unit by unit
  std::vector<int> ends;  // of each unit in `rows`
  arma::vec multipliers;  // for each of `rows`, the standard deviation of its weight
  arma::vec copies;       // how many independent rows each unit stands for, by its frequency
  arma::vec signs;        // of each unit

  template <typename Visit>
  void for_each_row(std::size_t unit, const Visit& visit) const {
    for (int at = unit == 0 ? 0 : ends[unit - 1]; at < ends[unit]; ++at) {
      const auto entry = static_cast<std::size_t>(at);
      visit(static_cast<std::size_t>(rows[entry]), multipliers[entry]);
    }
  }
};

class Influence {
 public:
  explicit Influence(std::size_t variables) : variables_(variables) {}
  virtual ~Influence() = default;
  std::size_t variables() const { return variables_; }
  // The change in Sigma0 when the weight of each of a unit's rows grows by its multiplier.
  arma::mat of(const Units& units, std::size_t unit) const;

 private:
  virtual void add(std::size_t row, double multiplier, arma::mat& change) const = 0;
  std::size_t variables_;
};

// For the mean of z z' over complete rows or, given each row's `partners` y, of (z y' + y z') / 2.
// Its variances move too, which matters only to a fit that depends on the variables' scales. For
// that, `correlations` holds them at 1.
class ProductInfluence final : public Influence {
 public:
  ProductInfluence(const View& z, const View& partners, const arma::vec& weights,
                   bool correlations);

 private:
  void add(std::size_t row, double multiplier, arma::mat& change) const override;
  arma::mat by_row_;
  arma::mat partners_;  // by row too, and empty if they are the rows themselves
  double total_;
  arma::mat mean_;
  bool correlations_;
};

// For the same mean over incomplete rows, each replaced by its expectation under a normal
// distribution, as a step of EM does.
class CompletedInfluence final : public Influence {
 public:
  // NaN in `data` is missing. It borrows the data.
  CompletedInfluence(const View& data, const arma::vec& weights, const arma::vec& mean,
                     const arma::mat& covariance);
  // That mean of z z'.
  const arma::mat& products() const { return products_; }
  // As of(), with the change in the mean as a further column.
  arma::mat with_mean(const Units& units, std::size_t unit) const;

 private:
  void add(std::size_t row, double multiplier, arma::mat& change) const override;
  // The variables that a row lacks, and their covariance given the others.
  std::pair<Indices, arma::mat> gaps(std::size_t row) const;

  View data_;
  double total_;
  arma::mat precision_;
  arma::mat products_;
  arma::mat by_row_;  // centred and completed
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
