// Standard errors by the delta method: independent disturbances of the data perturb the model, and
// that changes what is reported. The covariance is the sum of the squares of these changes.
#ifndef IDFA_CORE_ERRORS_H
#define IDFA_CORE_ERRORS_H

#include "core/fit/objective.h"
#include "core/infer/influence.h"
#include "core/infer/reported.h"
#include "core/infer/sensitivity.h"

namespace idfa {

// Changes in the model. They borrow what they were made from, and `at` is thread-safe.
struct Perturbations {
  arma::vec signs;  // whether the square of each is added or subtracted: see Units
  std::function<Model(std::size_t)> at;
};

// For a sample of one normal row.
Perturbations normal_perturbations(const Sensitivity& sensitivity);
// The infinitesimal jackknife, which gives sandwich errors.
Perturbations unit_perturbations(const Sensitivity& sensitivity, const Influence& influence,
                                 const Units& units, int threads, const Poll& poll);

// The same two for any objective, from its Hessian in (H, d, mean) by finite differences.
class Curvature {
 public:
  Curvature(const Objective& objective, Model model, const arma::vec& free, const Poll& poll);

  bool exists() const { return !root_.is_empty(); }
  Perturbations normal_perturbations() const;
  // `data` are the standardised rows, with NaN where missing, and `total` is their weight.
  Perturbations unit_perturbations(const View& data, double total, const Units& units) const;

 private:
  Model model_;
  arma::mat root_;  // times its transpose, the inverse Hessian
};

// The covariance matrix of the reported parameters or, unless `full`, its diagonal.
arma::mat reported_covariance(const Perturbations& perturbations, const Reported& reported,
                              bool full, int threads, const Poll& poll);

}  // namespace idfa

#endif
