// How the reported parameters move with the model: through the standardisation and the rotation.
#ifndef IDFA_CORE_REPORTED_H
#define IDFA_CORE_REPORTED_H

#include "core/fit/model.h"
#include "core/rotation/criteria.h"
#include "core/rotation/promax.h"

namespace idfa {

struct Reporting {
  arma::mat rotmat;                      // before any promax step
  std::unique_ptr<Criterion> criterion;  // null for the canonical form
  bool oblique;                          // the criterion's rotation
  bool normalise;
  std::optional<Promax> promax;
  bool correlations;  // whether those of the factors are reported
  bool standardise;   // false where the variances cannot move, and include a ridge
};

// The parameters are the loadings, the lower triangle of any correlations, and the uniquenesses.
class Reported {
 public:
  Reported(Model model, Reporting how);

  // False if the rotation is not locally unique; then nothing else may be called.
  bool exists() const { return !correction_.is_empty(); }
  arma::uword size() const { return values_.n_elem; }
  // Their derivative along a change in the model.
  arma::vec change(const Model& along) const;

 private:
  // The k^2 equations that define the rotation.
  arma::mat equations(const Model& model, const arma::mat& rotmat) const;
  arma::vec values(const Model& model, const arma::mat& rotmat) const;

  Model model_;
  Reporting how_;
  arma::mat equations_;
  arma::vec values_;
  arma::mat correction_;  // the inverse of the equations' Jacobian in the rotation matrix
};

}  // namespace idfa

#endif
