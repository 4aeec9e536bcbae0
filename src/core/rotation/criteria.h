// Rotation criteria, which are minimised. Their values follow GPArotation's scaling.
#ifndef IDFA_CORE_CRITERIA_H
#define IDFA_CORE_CRITERIA_H

#include "core/algebra/linalg.h"

namespace idfa {

class Criterion {
 public:
  virtual ~Criterion() = default;
  // Returns the criterion's value at a p x k pattern, and overwrites the pattern with the gradient.
  virtual double evaluate(arma::mat& pattern) const = 0;
};

// A quartic criterion. With S the squared loadings, it is a quarter of a weighted sum of four sums
// of squares: of the entries of S, of its row sums, of its column sums, and of its total. Varimax,
// oblimin, bifactor and the Crawford-Ferguson family differ only in the weights.
class Quartic final : public Criterion {
 public:
  struct Weights {
    double entries;
    double rows;
    double columns;
    double total;
  };
  // The first `general` factors are left out of the criterion, here and in Geomin.
  Quartic(const Weights& weights, arma::uword general) : weights_(weights), general_(general) {}
  double evaluate(arma::mat& pattern) const override;
  const Weights& weights() const { return weights_; }
  arma::uword general() const { return general_; }

 private:
  Weights weights_;
  arma::uword general_;
};

// Geomin is the sum over the rows of the geometric mean of (squared loading + `delta`).
class Geomin final : public Criterion {
 public:
  Geomin(double delta, arma::uword general) : delta_(delta), general_(general) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  double delta_;
  arma::uword general_;
};

// Target rotation minimises the weighted sum of squared differences from a target.
class Target final : public Criterion {
 public:
  Target(arma::mat target, arma::mat weights)
      : target_(std::move(target)), weights_(std::move(weights)) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  arma::mat target_;
  arma::mat weights_;
};

// Simplimax (Kiers, 1994) is the sum of the `zeros` smallest squared loadings.
class Simplimax final : public Criterion {
 public:
  explicit Simplimax(arma::uword zeros) : zeros_(zeros) {}
  double evaluate(arma::mat& pattern) const override;

 private:
  arma::uword zeros_;
};

}  // namespace idfa

#endif
