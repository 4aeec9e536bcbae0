// Sampling errors, by one chain: independent disturbances of the data move the model, and that
// moves what is reported. The covariance is the sum of the squares of these moves.
#ifndef IDFA_CORE_ERRORS_H
#define IDFA_CORE_ERRORS_H

#include "core/fit/objective.h"
#include "core/infer/influence.h"
#include "core/infer/reported.h"
#include "core/infer/sensitivity.h"

namespace idfa {

// Independent moves of the model. They borrow what they were made from, and `at` is thread-safe.
struct Moves {
  std::size_t count;
  std::function<Model(std::size_t)> at;
};

// For a sample of one normal row.
Moves normal_moves(const Sensitivity& sensitivity);
// The infinitesimal jackknife.
Moves unit_moves(const Sensitivity& sensitivity, const Influence& influence, const Units& units);

// The same two for any objective, from its Hessian in (H, d, mean) by finite differences.
class Curvature {
 public:
  Curvature(const Objective& objective, Model model, const arma::vec& free, const Poll& poll);

  bool exists() const { return !root_.is_empty(); }
  Moves normal_moves() const;
  // `data` are the standardised rows, with NaN where missing, and `total` is their weight.
  Moves unit_moves(const View& data, double total, const Units& units) const;

 private:
  Model model_;
  arma::mat root_;  // times its transpose, the inverse Hessian
};

// The covariance matrix of the reported parameters or, unless `full`, its diagonal.
arma::mat reported_covariance(const Moves& moves, const Reported& reported, bool full, int threads,
                              const Poll& poll);

// The expected test statistics over the number of rows: of the model, and of no correlations.
std::pair<double, double> expected_misfits(const Sensitivity& sensitivity,
                                           const Influence& influence, const Units& units,
                                           int threads, const Poll& poll);

}  // namespace idfa

#endif
