// The derivative of the reported parameters in the model, through standardisation and rotation.
#ifndef IDFA_CORE_REPORTED_H
#define IDFA_CORE_REPORTED_H

#include "core/fit/model.h"
#include "core/rotation/criteria.h"
#include "core/rotation/promax.h"

namespace idfa {

struct Reporting {
  arma::mat rotmat;                      // before any promax step
  std::unique_ptr<Criterion> criterion;  // null for the canonical form
  bool oblique;                          // whether the criterion is minimised obliquely
  bool normalise;                        // whether Kaiser's normalisation applies
  std::optional<Promax> promax;
  bool correlations;  // whether the factor correlations are reported
  bool standardise;   // false under a ridge, where the variances are fixed and include it
};

// The reported parameters are the loadings, the lower triangle of any factor correlations, and the
// uniquenesses. When the model changes, the rotation matrix must still satisfy the equations that
// define it, so its derivative follows from the implicit function theorem.
class Reported {
 public:
  Reported(Model model, Reporting how);

  // Returns false if the rotation is not locally unique; then nothing else may be called.
  bool exists() const { return !correction_.is_empty(); }
  arma::uword size() const { return values_.n_elem; }
  // Returns the derivative of the reported parameters along a change in the model.
  arma::vec change(const Model& along) const;

 private:
  // Returns the left sides of the k^2 equations that define the rotation: the stationarity
  // conditions and the constraints on the factors' covariances.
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
