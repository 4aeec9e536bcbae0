// The distribution of a test statistic whose model is true: a weighted sum of chi-squares, whose
// weights depend on the data. All figures are for the statistic over the number of rows.
#ifndef IDFA_CORE_SCALING_H
#define IDFA_CORE_SCALING_H

#include "core/infer/influence.h"
#include "core/infer/sensitivity.h"

namespace idfa {

struct Misfits {
  double model;  // the statistic's expectation
  double null;   // that of the statistic for no correlations
  // The mean squared cosine between two units' parts in the statistic. It estimates the statistic's
  // variance over twice its squared mean, which for a chi-square is 1 / df.
  double overlap;
};

Misfits expected_misfits(const Sensitivity& sensitivity, const Influence& influence,
                         const Units& units, int threads, const Poll& poll);

// The expectations of two statistics that compare a model with the unrestricted one of incomplete
// data. They are NaN if that has no maximum, and estimated by random probes if variables are many.
struct IncompleteMisfits {
  double likelihood;  // the likelihood ratio: Yuan and Bentler's trace, with observed information
  double matrix;      // the misfit of the unrestricted covariances, as if they were complete data's
};

IncompleteMisfits incomplete_misfits(const View& data, const arma::vec& weights, const Model& model,
                                     const Sensitivity& sensitivity, const Units& units,
                                     int threads, const Poll& poll);

}  // namespace idfa

#endif
