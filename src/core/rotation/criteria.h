// What makes a pattern of loadings simple. Values follow GPArotation's scaling; lower is better.
#ifndef IDFA_CORE_CRITERIA_H
#define IDFA_CORE_CRITERIA_H

#include "core/algebra/linalg.h"

namespace idfa {

class Criterion {
 public:
  virtual ~Criterion() = default;
  // The value at a p x k pattern, which is overwritten by the gradient.
  virtual double evaluate(arma::mat& pattern) const = 0;
};

// With S the squared loadings, a quarter of a weighted sum of four sums of squares: of the entries
// of S, of its row sums, of its column sums, and of its total. Varimax, oblimin, bifactor and the
// Crawford-Ferguson family differ only in the weights.
class Quartic final : public Criterion {
 public:
  struct Weights {
    double entries;
    double rows;
    double columns;
    double total;
  };
  // The `general` first factors are free, here and in Geomin.
  Quartic(const Weights& weights, arma::uword general) : weights_(weights), general_(general) {}
  double evaluate(arma::mat& pattern) const override;
  const Weights& weights() const { return weights_; }
  arma::uword general() const { return general_; }

 private:
  Weights weights_;
  arma::uword general_;
};

// The sum over the rows of the geometric mean of the squared loadings plus `delta`.
class Geomin final : public Criterion {
 public:
  Geomin(double delta, arma::uword general) : delta_(delta), general_(general) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  double delta_;
  arma::uword general_;
};

// The weighted squared distance from a target.
class Target final : public Criterion {
 public:
  Target(arma::mat target, arma::mat weights)
      : target_(std::move(target)), weights_(std::move(weights)) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  arma::mat target_;
  arma::mat weights_;
};

// The sum of the `zeros` smallest squared loadings.
class Simplimax final : public Criterion {
 public:
  explicit Simplimax(arma::uword zeros) : zeros_(zeros) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  arma::uword zeros_;
};

}  // namespace idfa

#endif
