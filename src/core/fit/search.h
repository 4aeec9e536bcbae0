// The search over starts for the best of several local optima.
#ifndef IDFA_CORE_SEARCH_H
#define IDFA_CORE_SEARCH_H

#include "core/fit/solver.h"

namespace idfa {

struct SearchOptions {
  arma::uword factors;
  // Runs from generated starts. If unset, cost and disagreement between the runs decide.
  std::optional<int> starts;
  std::uint64_t seed;
  // The share of the usual budget to spend while the runs agree.
  double effort;
  int threads;
  // What has been added to the diagonal of Sigma0, and to the floor. The larger it is, the less
  // any correlation shows in the objective.
  double ridge;
};

struct Optimum {
  double objective;
  Model model;  // with loadings only for the few best
  arma::vec information;
  bool converged;
  int count;          // runs that ended here
  int exchanges = 0;  // runs that started from here
};

struct SearchResult {
  Solution best;
  int points;                   // visited over all runs
  std::vector<Optimum> optima;  // `best` first, then by rising objective
};

// Called with the run's number, from 1: before every step, or at the end of a quick run. It may
// throw to stop the search.
using Progress = std::function<void(int run, const Solution&)>;

// Runs from generated starts, then from each of `given`. A given start may have any number of
// factors, or no loadings at all.
SearchResult search(const Objective& objective, const std::vector<Model>& given,
                    const SearchOptions& options, const SolverOptions& solver,
                    const Progress& progress);

}  // namespace idfa

#endif
