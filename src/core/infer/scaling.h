// The distribution of a test statistic whose model is true: a weighted sum of chi-squares, whose
// weights depend on the data. All figures are for the statistic over the number of rows.
#ifndef IDFA_CORE_SCALING_H
#define IDFA_CORE_SCALING_H

#include "core/fit/saturated.h"
#include "core/infer/influence.h"
#include "core/infer/sensitivity.h"

namespace idfa {

struct Misfits {
  double model;  // the statistic's expectation
  double null;   // that of the statistic for no correlations
};

Misfits expected_misfits(const Sensitivity& sensitivity, const Influence& influence,
                         const Units& units, int threads, const Poll& poll);

// How many random probes of a trace the data's size allows. With enough, the trace is exact.
std::size_t affordable_probes(const std::vector<Pattern>& patterns, arma::uword variables);

// How much larger the likelihood ratio of incomplete data is expected to be than expected_misfits()
// says of the completed rows. It is Yuan and Bentler's trace, with the observed information of the
// `unrestricted` model at its maximum, `point`.
double incomplete_excess(const Unrestricted& unrestricted, const Unrestricted::Point& point,
                         const Model& model, const Sensitivity& sensitivity,
                         const CompletedInfluence& influence, const Units& units,
                         std::size_t probes, int threads, const Poll& poll);

}  // namespace idfa

#endif
