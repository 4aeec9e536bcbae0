// The paper's step for data with few rows and many variables, accelerated in the space of the rows.
//
// Let Sigma0 = Z'Z, where Z has n rows. The paper's first projection is determined by an n x k
// matrix W: the rows' factor scores, in units of the scores' standard errors. With I + W'W = U'U
// and M = W U^-1, the second projection is the model
//
//   H = Z'M,   D = diag(Sigma0 - H H').
//
// So H and D can be profiled out of the lifted divergence. That leaves
//
//   phi(W) = (log det D + log det(I + W'W) + p) / 2,
//
// which is at least the objective of that model, and equals it at a stationary point. L-BFGS on phi
// has n k parameters, where that of acceleration.h has p (k + 1).
#ifndef IDFA_CORE_FEW_ROWS_H
#define IDFA_CORE_FEW_ROWS_H

#include "core/algebra/quasi_newton.h"
#include "core/fit/objective.h"

namespace idfa {

// Returns whether these data have so few rows that it pays to work in their space.
bool has_few_rows(const Covariance& sigma0, arma::uword factors);

// Returns `d` with its best loadings, which come from the eigenvectors of the Gram matrix
// Z D^-1 Z'. Returns nothing if the rows are not few, or if a factor would not lower the objective.
std::optional<Model> model_by_rows(const Covariance& sigma0, const arma::vec& d,
                                   arma::uword factors);

// This class is the function phi, as a Space for QuasiNewton.
class RowProfile {
 public:
  struct Point {
    arma::mat W{};
    arma::mat M{};
    arma::mat A{};  // Z D^-1 H
    arma::vec d{};
    double value = arma::datum::inf;
    double rounding = 0.0;
    arma::mat gradient{};
  };

  RowProfile(const Covariance& sigma0, double floor);

  Model model_at(const Point& point) const { return {sigma0_.rows_combined(point.M), point.d, {}}; }
  Point moved(const Point& from, const arma::mat& step) const { return at(from.W + step); }
  void precondition(const Point& point, arma::mat& v) const;
  // These return the point that the paper's step reaches from a model, or from a point's model.
  Point after(const Model& model) const;
  Point after(const Point& point) const { return after(point.A, crossprod(point.M, point.A)); }
  // Returns the best point for the uniquenesses of `point`, and renews the preconditioner.
  Point renewed(const Point& point);

 private:
  Point at(arma::mat W) const;
  Point after(const arma::mat& A, arma::mat information) const;

  const Covariance& sigma0_;
  double floor_;
  std::vector<std::pair<arma::span, std::unique_ptr<Covariance>>> blocks_;  // of the variables
  Eigenpairs next_pairs_;  // those of the Gram matrix that follow the factors' own
};

// This class minimises phi: by the paper's step while that converges fast, and then by L-BFGS. Now
// and then it restarts from the Gram matrix's eigenvectors, with RowProfile::renewed().
class ProfiledSteps {
 public:
  ProfiledSteps(const Covariance& sigma0, arma::uword factors, double floor);

  // Iterates until no uniqueness changes by more than the share `enough`, or a few times at most.
  // Returns the model reached, or nothing on failure. Only the first call starts from `model`.
  // `poll` is called between iterations, and may throw.
  std::optional<Model> step(const Model& model, double enough, const std::function<void()>& poll);

 private:
  bool iterate(const Model& start);

  RowProfile profile_;
  QuasiNewton<RowProfile> descent_;
  RowProfile::Point reached_;
  arma::uword iterations_ = 0;
  arma::uword next_renewal_;
  double last_change_ = arma::datum::inf;
  bool slow_ = false;
};

}  // namespace idfa

#endif
