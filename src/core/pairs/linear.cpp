// Pearson's and Spearman's correlations. Each pair has its own means, variances and ranks.
#include "core/pairs/pair.h"

namespace idfa {
namespace {

// The weighted means, standard deviations and correlation of the two numbers that scores(row)
// returns. A row is skipped if either number is NaN.
struct JointMoments {
  template <typename Scores>
  JointMoments(const arma::vec& weights, const Scores& scores) {
    double xx = 0.0;
    double yy = 0.0;
    double xy = 0.0;
    for (std::size_t i = 0; i < weights.n_elem; ++i) {
      const auto [x, y] = scores(i);
      if (std::isnan(x + y)) continue;
      const double w = weights[i];
      weight += w;
      mean_x += w * x;
      mean_y += w * y;
      xx += w * x * x;
      yy += w * y * y;
      xy += w * x * y;
    }
    mean_x /= weight;
    mean_y /= weight;
    spread_x = spread(xx / weight, mean_x);
    spread_y = spread(yy / weight, mean_y);
    correlation = (xy / weight - mean_x * mean_y) / (spread_x * spread_y);
  }
  static double spread(double square, double mean) {
    const double variance = square - mean * mean;
    return variance > 1e-12 * square ? std::sqrt(variance) : arma::datum::nan;
  }

  std::pair<double, double> standardised(std::pair<double, double> scores) const {
    return {(scores.first - mean_x) / spread_x, (scores.second - mean_y) / spread_y};
  }
  // Returns the influence function of Pearson's correlation, which takes the scores as fixed.
  double influence(std::pair<double, double> scores) const {
    const auto [x, y] = standardised(scores);
    return (x * y - 0.5 * correlation * (x * x + y * y)) / weight;
  }

  double weight = 0.0;
  double mean_x = 0.0;
  double mean_y = 0.0;
  double spread_x;
  double spread_y;
  double correlation;
};

class Pearson final : public Pair {
 public:
  Pearson(const Item& x, const Item& y, const arma::vec& weights)
      : x_(x), y_(y), moments_(weights, [this](std::size_t i) { return scores(i); }) {
    correlation_ = moments_.correlation;
  }
  double influence(std::size_t row) const override {
    const double value = moments_.influence(scores(row));
    return std::isnan(value) ? 0.0 : value;
  }

 private:
  std::pair<double, double> scores(std::size_t row) const { return {x_.z[row], y_.z[row]}; }

  const Item& x_;
  const Item& y_;
  JointMoments moments_;
};

// Returns for each entry the sum of those before it plus half of itself, which turns the weights of
// levels into midranks. The last entry stands for missing values and becomes NaN.
std::vector<double> midpoints(std::vector<double> masses) {
  double before = 0.0;
  for (double& mass : masses) {
    const double own = std::exchange(mass, before + 0.5 * mass);
    before += own;
  }
  masses.back() = arma::datum::nan;
  return masses;
}

class Spearman final : public Pair {
 public:
  Spearman(const Item& x, const Item& y, const arma::vec& weights)
      : x_(x),
        y_(y),
        weights_(weights),
        ranks_x_(midpoints(sums_by(x, [](std::size_t) { return 1.0; }))),
        ranks_y_(midpoints(sums_by(y, [](std::size_t) { return 1.0; }))),
        moments_(weights, [this](std::size_t i) { return scores(i); }) {
    correlation_ = moments_.correlation;
  }

  // A row also acts through the ranks: more weight at its level raises the ranks above that level.
  // Raising all ranks changes nothing, so this is computed as lowering the ranks below.
  void differentiate() override {
    below_x_ = midpoints(sums_by(x_, [this](std::size_t i) {
      const auto [x, y] = moments_.standardised(scores(i));
      return (y - correlation_ * x) / (moments_.spread_x * moments_.weight);
    }));
    below_y_ = midpoints(sums_by(y_, [this](std::size_t i) {
      const auto [x, y] = moments_.standardised(scores(i));
      return (x - correlation_ * y) / (moments_.spread_y * moments_.weight);
    }));
  }
  double influence(std::size_t row) const override {
    if (!has(row)) return 0.0;
    return moments_.influence(scores(row)) - below_x_[x_.codes[row]] - below_y_[y_.codes[row]];
  }

 private:
  bool has(std::size_t row) const { return x_.codes[row] < x_.levels && y_.codes[row] < y_.levels; }
  std::pair<double, double> scores(std::size_t row) const {
    return {ranks_x_[x_.codes[row]], ranks_y_[y_.codes[row]]};
  }
  template <typename Value>
  std::vector<double> sums_by(const Item& item, const Value& value) const {
    std::vector<double> sums(item.levels + 1, 0.0);
    for (std::size_t i = 0; i < weights_.n_elem; ++i) {
      if (has(i)) sums[item.codes[i]] += weights_[i] * value(i);
    }
    return sums;
  }

  const Item& x_;
  const Item& y_;
  const arma::vec& weights_;
  std::vector<double> ranks_x_;
  std::vector<double> ranks_y_;
  JointMoments moments_;
  std::vector<double> below_x_;
  std::vector<double> below_y_;
};

}  // namespace

std::unique_ptr<Pair> pearson_pair(const Item& x, const Item& y, const arma::vec& weights) {
  return std::make_unique<Pearson>(x, y, weights);
}

std::unique_ptr<Pair> spearman_pair(const Item& x, const Item& y, const arma::vec& weights) {
  return std::make_unique<Spearman>(x, y, weights);
}

}  // namespace idfa
