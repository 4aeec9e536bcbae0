// The multi-start search for the best of several local optima.
#ifndef IDFA_CORE_SEARCH_H
#define IDFA_CORE_SEARCH_H

#include "core/fit/solver.h"

namespace idfa {

struct SearchOptions {
  arma::uword factors;
  // The number of runs from generated starts. If unset, the runs' cost and disagreement decide it.
  std::optional<int> starts;
  std::uint64_t seed;
  // The share of the usual budget to spend while the runs agree.
  double effort;
  int threads;
  // The amount that has been added to the diagonal of Sigma0, and to the floor. The larger it is,
  // the less any correlation affects the objective.
  double ridge;
};

struct Optimum {
  double objective;
  Model model;  // if it is large, only the few best optima keep their loadings
  arma::vec information;
  bool converged;
  int count;          // runs that ended here
  int exchanges = 0;  // runs that started from here
};

struct SearchResult {
  Solution best;
  int points;                   // the number of iterates over all runs
  std::vector<Optimum> optima;  // `best` first, then by rising objective
};

// The search calls this with the run's number, from 1: before every step of a run that goes alone,
// or at the end of a run that goes in a round with others. It may throw to stop the search.
using Progress = std::function<void(int run, const Solution&)>;

// Runs the solver from generated starts, then from each of `given`. A given start may have any
// number of factors, or no loadings at all.
SearchResult search(const Objective& objective, const std::vector<Model>& given,
                    const SearchOptions& options, const SolverOptions& solver,
                    const Progress& progress);

}  // namespace idfa

#endif
