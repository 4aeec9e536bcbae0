// The polyserial correlation, by the two-step method of Olsson, Drasgow and Dorans (1982). The
// interval item is standardised to z, and the ordinal item's thresholds t come from its margin.
// With w_i the weight of row i and c its code, rho solves
//
//   sum_i w_i d log(P_i) / d rho = 0,   P_i = Phi(u[c + 1]) - Phi(u[c]),
//   u[c] = (t[c] - rho z_i) / sqrt(1 - rho^2).
#include "core/pairs/normal.h"
#include "core/pairs/pair.h"

namespace idfa {
namespace {

class Polyserial final : public Pair {
 public:
  Polyserial(const Item& x, const Item& y, const arma::vec& weights)
      : x_(x), y_(y), weights_(weights) {
    if (!both_vary()) return;
    correlation_ = best_correlation(0.0, [this](double rho) {
      Slopes total;
      for_each_row(rho, [&](std::size_t i, const Terms& terms) {
        total.first += weights_[i] * terms.score;
        total.second += weights_[i] * terms.in_rho;
      });
      return total;
    });
    extreme_ = std::abs(correlation_) > kLargestCorrelation - 1e-6;
  }

  // A row's influence is its score plus its effect on the equation through the mean and standard
  // deviation behind z and through the thresholds, over the observed information.
  void differentiate() override {
    std::vector<double> slopes(y_.levels + 1, 0.0);
    for_each_row(correlation_, [&](std::size_t i, const Terms& terms) {
      const double w = weights_[i];
      information_ -= w * terms.in_rho;
      in_mean_ -= w * terms.in_z / x_.weight;
      in_spread_ -= w * terms.in_z * x_.z[i] / x_.weight;
      slopes[y_.codes[i]] += w * terms.in_threshold[0];
      slopes[y_.codes[i] + 1] += w * terms.in_threshold[1];
    });
    by_code_ = y_.through_thresholds(slopes);
  }
  double influence(std::size_t row) const override {
    const double z = x_.z[row];
    double total = by_code_[y_.codes[row]];
    if (!std::isnan(z)) total += in_mean_ * z + 0.5 * in_spread_ * (z * z - 1.0);
    if (has(row)) total += terms_of(row, correlation_).score;
    return total / information_;
  }

 private:
  // A row's score for the correlation, and the score's derivatives in rho, z and the thresholds.
  struct Terms {
    double score = 0.0;
    double in_rho = 0.0;
    double in_z = 0.0;
    double in_threshold[2] = {0.0, 0.0};
  };

  bool has(std::size_t row) const { return !std::isnan(x_.z[row]) && y_.codes[row] < y_.levels; }
  bool both_vary() const {
    std::optional<std::size_t> first;
    bool in_x = false;
    bool in_y = false;
    for (std::size_t i = 0; i < weights_.n_elem; ++i) {
      if (!has(i)) continue;
      if (!first) first = i;
      in_x = in_x || x_.z[i] != x_.z[*first];
      in_y = in_y || y_.codes[i] != y_.codes[*first];
    }
    return in_x && in_y;
  }
  template <typename Visit>
  void for_each_row(double rho, const Visit& visit) const {
    for (std::size_t i = 0; i < weights_.n_elem; ++i) {
      if (has(i)) visit(i, terms_of(i, rho));
    }
  }

  Terms terms_of(std::size_t row, double rho) const {
    const double z = x_.z[row];
    const double* ends = &y_.thresholds[y_.codes[row]];
    const double rest = 1.0 - rho * rho;
    const double spread = std::sqrt(rest);
    const double cube = rest * spread;
    const double limits[] = {(ends[0] - rho * z) / spread, (ends[1] - rho * z) / spread};
    const double probability = normal_between(limits[0], limits[1]);
    Terms terms;
    double rates[2];   // the derivative of the log-probability in each limit
    double drifts[2];  // the derivative of each limit in the correlation
    for (int side = 0; side < 2; ++side) {
      rates[side] = (2 * side - 1) * normal_density(limits[side]) / probability;
      drifts[side] = (rho * ends[side] - z) / cube;
      terms.score += rates[side] * drifts[side];
    }
    for (int side = 0; side < 2; ++side) {
      const double pull = limits[side] * drifts[side] + terms.score;
      terms.in_rho += rates[side] * (ends[side] / cube + (3.0 * rho / rest - pull) * drifts[side]);
      terms.in_z += rates[side] * (pull * rho / spread - 1.0 / cube);
      terms.in_threshold[side] = rates[side] * (rho / cube - pull / spread);
    }
    return terms;
  }

  const Item& x_;
  const Item& y_;
  const arma::vec& weights_;
  double information_ = 0.0;
  double in_mean_ = 0.0;
  double in_spread_ = 0.0;
  std::vector<double> by_code_;
};

}  // namespace

std::unique_ptr<Pair> polyserial_pair(const Item& interval, const Item& ordinal,
                                      const arma::vec& weights) {
  return std::make_unique<Polyserial>(interval, ordinal, weights);
}

}  // namespace idfa
