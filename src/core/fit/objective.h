// The function being minimised, f = (log det Sigma + tr(Sigma^-1 Sigma0)) / 2. It differs from the
// I-divergence by a constant, and stays finite where Sigma0 is singular.
#ifndef IDFA_CORE_OBJECTIVE_H
#define IDFA_CORE_OBJECTIVE_H

#include "core/data/covariance.h"
#include "core/fit/model.h"

namespace idfa {

struct Evaluation {
  double value = arma::datum::inf;  // infinite at a singular model, with the rest left empty
  double rounding = 0.0;            // a bound on the rounding error of `value`
  Model gradient;
  arma::vec gradient_rounding;  // the same for gradient.d
  arma::vec information;        // the expected second derivative in each d_i
  double misfit = 0.0;          // the largest entry of Sigma gradient.H = H - Sigma0 Sigma^-1 H
};

struct Point {
  Model model;
  Evaluation at;
};

Evaluation evaluate(const Covariance& sigma0, const Model& model, const Precision& precision);

// How far a point is from the paper's fixed-point equations, free of the variables' scales: the
// larger of `misfit` and of |(Sigma^-1 Sigma0 Sigma^-1)_ii / (Sigma^-1)_ii - 1|. A uniqueness at
// `floor` counts only if raising it would lower the objective.
double stationarity(const Point& point, double floor);

class Objective {
 public:
  virtual ~Objective() = default;
  virtual Evaluation evaluate(const Model& model) const = 0;
  // The paper's step. Nothing if rounding has made it singular.
  virtual std::optional<Model> step(const Point& point, double floor) const;
  // Turns a gradient `v` into about minus that step, except that d moves by its information.
  virtual void precondition(const Point& point, Model& v) const;
  // A start with all the parameters of this objective, from loadings and uniquenesses.
  virtual Model adopt(Model start) const { return start; }
  // The way back: one set of loadings and uniquenesses, for covariance().
  virtual Model pooled(const Model& model) const { return model; }
  // Each group's loadings on the factors of pooled(), its d and its variables' means. `groups` is
  // its [L_g, alpha_g] for those factors.
  virtual std::vector<Model> members(const Model& /*model*/) const { return {}; }
  // A correlation matrix to compute starting values from.
  virtual const Covariance& covariance() const = 0;
  // Whether the objective is a function of covariance() alone.
  virtual bool complete() const = 0;
  // Multiplications in one evaluate(), roughly.
  virtual double cost(arma::uword factors) const = 0;
};

class CompleteData final : public Objective {
 public:
  explicit CompleteData(std::unique_ptr<Covariance> sigma0) : sigma0_(std::move(sigma0)) {}
  Evaluation evaluate(const Model& model) const override {
    return idfa::evaluate(*sigma0_, model, Precision(model.H, model.d));
  }
  Model adopt(Model start) const override { return {std::move(start.H), std::move(start.d), {}}; }
  const Covariance& covariance() const override { return *sigma0_; }
  bool complete() const override { return true; }
  double cost(arma::uword factors) const override;

 private:
  std::unique_ptr<Covariance> sigma0_;
};

// Complete data whose means are part of the model, as those of one group among several are.
class MomentData final : public Objective {
 public:
  MomentData(arma::mat covariance, arma::vec mean)
      : sigma0_(std::move(covariance), 1), mean_(std::move(mean)) {}
  Evaluation evaluate(const Model& model) const override;
  const Covariance& covariance() const override { return sigma0_; }
  bool complete() const override { return false; }
  double cost(arma::uword factors) const override;

 private:
  DenseCovariance sigma0_;
  arma::vec mean_;
};

// Multiplications that a step spends outside the product with Sigma0, with its fixed overhead.
double step_cost(arma::uword variables, arma::uword factors);

}  // namespace idfa

#endif
