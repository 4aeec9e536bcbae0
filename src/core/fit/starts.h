// Starting points. All are reproducible, and follow the variables when these are reordered.
#ifndef IDFA_CORE_STARTS_H
#define IDFA_CORE_STARTS_H

#include "core/algebra/random.h"
#include "core/fit/objective.h"

namespace idfa {

class Starts {
 public:
  Starts(const Covariance& sigma0, arma::uword factors, std::uint64_t seed, double ridge = 0.0);

  // A copy with random numbers of its own, so that runs can make their starts side by side.
  Starts for_run(int run) const;

  // From the uniquenesses that the squared multiple correlations suggest.
  Model standard();
  // With the best loadings for these uniquenesses, or nearly so for a large problem.
  Model from_uniquenesses(const arma::vec& d);
  // A model of any size, with its weakest factors dropped or new ones added. Adding a factor does
  // not raise the objective.
  Model resized(Model model);

  Model random();
  // `best` with one factor exchanged for a direction that it leaves unexplained.
  Model exchanged(const Model& best);
  // `best` with its weakest factor exchanged for a few nearly equal variables, if some would gain
  // about as much. Their eigenvalue can be below the noise's, so no other start leads to them.
  std::optional<Model> with_tight_cluster(const Model& best);

  // The largest eigenvalues of Sigma0, one for each factor, approached from below.
  arma::vec leading_eigenvalues();

 private:
  struct Eigenpairs {
    arma::vec values;  // descending
    arma::mat vectors;
  };

  arma::uword pick(const arma::vec& weights);
  arma::mat uniform_by_variable(arma::uword columns);
  Eigenpairs leading(const arma::vec& scale, arma::uword spare, int products);
  Model principal(const arma::vec& d, arma::uword spare, int products);
  arma::vec unexplained_factor(const Model& model);
  void add_factor(Model& model, arma::vec direction, int refinements) const;

  const Covariance& sigma0_;
  arma::uword factors_;
  double ridge_;  // the part of the diagonal that every uniqueness has
  std::uint64_t seed_;
  Random random_;
  arma::uvec order_;            // the variables, sorted by a property of their own
  arma::vec ceiling_;           // no uniqueness of an exact model exceeds this
  bool ceiling_known_ = false;  // or else it is just the variance
};

}  // namespace idfa

#endif
