// The correlation of two items, from the rows that have both. Their scales decide its kind:
// Pearson's, Spearman's, polychoric or polyserial.
#ifndef IDFA_CORE_PAIR_H
#define IDFA_CORE_PAIR_H

#include "core/pairs/item.h"

namespace idfa {

// It borrows the items and the weights.
class Pair {
 public:
  virtual ~Pair() = default;
  // NaN if either item is constant in those rows.
  double correlation() const { return correlation_; }
  // Whether the answers never contradict a correlation of 1 or -1, which leaves its size unknown.
  bool extreme() const { return extreme_; }

  // Prepares for influence().
  virtual void differentiate() {}
  // The derivative of the correlation in the weight of a row.
  virtual double influence(std::size_t row) const = 0;

 protected:
  double correlation_ = arma::datum::nan;
  bool extreme_ = false;
};

std::unique_ptr<Pair> pearson_pair(const Item& x, const Item& y, const arma::vec& weights);
std::unique_ptr<Pair> spearman_pair(const Item& x, const Item& y, const arma::vec& weights);
std::unique_ptr<Pair> polychoric_pair(const Item& x, const Item& y, const arma::vec& weights);
std::unique_ptr<Pair> polyserial_pair(const Item& interval, const Item& ordinal,
                                      const arma::vec& weights);
std::unique_ptr<Pair> correlate(const Item& x, const Item& y, const arma::vec& weights);

// The first two derivatives of a log-likelihood in the correlation.
struct Slopes {
  double first = 0.0;
  double second = 0.0;
};

constexpr double kLargestCorrelation = 0.9999;

// Newton's method within a bracket. A slope that is not finite points towards 0.
double best_correlation(double start, const std::function<Slopes(double)>& slopes_at);

}  // namespace idfa

#endif
