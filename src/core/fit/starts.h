// Starting points. All are reproducible, and reordering the variables only reorders their rows.
#ifndef IDFA_CORE_STARTS_H
#define IDFA_CORE_STARTS_H

#include "core/algebra/random.h"
#include "core/fit/objective.h"

namespace idfa {

class Starts {
 public:
  Starts(const Covariance& sigma0, arma::uword factors, std::uint64_t seed, double ridge = 0.0);

  // Returns a copy with its own random stream, so that runs can make their starts in parallel.
  Starts for_run(int run) const;

  // Returns Joreskog's start, d_i = (1 - k / 2p) / (Sigma0^-1)_ii. Where that inverse is not
  // computed, the variance takes the place of 1 / (Sigma0^-1)_ii.
  Model standard();
  // Returns `d` with the best loadings for it, or nearly the best in a large problem.
  Model from_uniquenesses(const arma::vec& d);
  // Returns `model` with the wanted number of factors, by dropping its weakest or adding new ones.
  // Adding a factor does not raise the objective.
  Model resized(Model model);

  Model random();
  // Returns `best` with one factor exchanged for a direction that it leaves unexplained.
  Model exchanged(const Model& best);
  // Returns `best` with its weakest factor exchanged for a cluster of a few nearly equal variables,
  // or nothing if no cluster would lower the objective about as much. A cluster's eigenvalue can be
  // below those of the noise, so no other start leads to it.
  std::optional<Model> with_tight_cluster(const Model& best);

  // Returns the k largest eigenvalues of Sigma0, approached from below by subspace iteration.
  arma::vec leading_eigenvalues();

 private:
  arma::uword pick(const arma::vec& weights);
  arma::mat uniform_by_variable(arma::uword columns);
  Eigenpairs leading(const arma::vec& scale, arma::uword spare, int products);
  Model principal(const arma::vec& d, arma::uword spare, int products);
  arma::vec unexplained_factor(const Model& model);
  void add_factor(Model& model, arma::vec direction, int refinements) const;

  const Covariance& sigma0_;
  arma::uword factors_;
  double ridge_;  // added to the diagonal of Sigma0, and so part of every uniqueness
  std::uint64_t seed_;
  Random random_;
  arma::uvec order_;            // the variables, sorted by their row sums in Sigma0
  arma::vec ceiling_;           // no uniqueness of an exact model exceeds this
  bool ceiling_known_ = false;  // if false, `ceiling_` is just the variance
};

}  // namespace idfa

#endif
