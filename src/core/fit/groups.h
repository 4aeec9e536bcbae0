// Several groups with the same loadings: Sigma_g = H Psi_g H' + D_g, with means nu_g + H alpha_g.
//
// A model's `groups` holds [L_g, alpha_g] for each group in turn, where Psi_g = L_g L_g'. Its `d`
// and `mean` hold each group's D_g and nu_g in turn, or one for all. Nothing fixes the factors'
// scale or origin: as in the paper's lifting, the spare freedom only makes the steps longer.
#ifndef IDFA_CORE_GROUPS_H
#define IDFA_CORE_GROUPS_H

#include "core/fit/objective.h"

namespace idfa {

struct Group {
  std::unique_ptr<Objective> objective;  // with means
  double share;                          // of all observations
  arma::vec mean;                        // roughly
};

// The groups' objectives, weighted by their shares.
class Groups final : public Objective {
 public:
  Groups(std::vector<Group> groups, std::unique_ptr<Covariance> within, bool same_intercepts,
         bool same_uniquenesses);

  Evaluation evaluate(const Model& model) const override;
  std::optional<Model> step(const Point& point, double floor) const override;
  void precondition(const Point& point, Model& v) const override;
  Model adopt(Model start) const override;
  Model pooled(const Model& model) const override;
  std::vector<Model> members(const Model& model) const override;
  const Covariance& covariance() const override { return *within_; }
  bool complete() const override { return false; }
  double cost(arma::uword factors) const override;

 private:
  struct Completed;

  arma::uword d_of(std::size_t g) const { return same_uniquenesses_ ? 0 : g * within_->size(); }
  arma::uword mean_of(std::size_t g) const { return same_intercepts_ ? 0 : g * within_->size(); }
  Model model_of(const Model& model, std::size_t g) const;
  arma::mat pooled_covariances(const Model& model) const;
  void scale_gradient(const Model& model, const arma::vec& information, Model& v) const;
  void regress(const std::vector<Completed>& completed, arma::uword j, Model& model) const;

  std::vector<Group> groups_;
  std::unique_ptr<Covariance> within_;
  bool same_intercepts_;
  bool same_uniquenesses_;
};

}  // namespace idfa

#endif
