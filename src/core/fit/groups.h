// Several groups that share parameters: Sigma_g = H_g Psi_g H_g' + D_g, with means
// nu_g + H_g alpha_g.
//
// A model's `groups` holds [L_g, alpha_g] for each group in turn, where Psi_g = L_g L_g'. Its `H`,
// `d` and `mean` have each group's rows in turn. A shared row stands once for each group, and every
// gradient and step keeps those copies equal. Nothing fixes the factors' scale or origin: as in the
// paper's lifting, the spare freedom only makes the steps longer.
#ifndef IDFA_CORE_GROUPS_H
#define IDFA_CORE_GROUPS_H

#include "core/fit/objective.h"

namespace idfa {

struct Group {
  std::shared_ptr<const Objective> objective;  // with means
  double share;                                // of all observations
  arma::vec mean;                              // roughly
};

enum Parameter : arma::uword { kLoadings, kIntercepts, kUniquenesses };

struct Sharing {
  // A row for each variable and a column for each Parameter: 1 where the groups have their own.
  arma::mat free;
  // 1 for a variable whose scale the data cannot tell, as for a binary item. Each group's model is
  // standardised there before it meets the data.
  arma::vec standardised;
  double ridge;  // the part of each d that is no variance of the model's
};

// The groups' objectives, weighted by their shares.
class Groups final : public Objective {
 public:
  Groups(std::vector<Group> groups, std::shared_ptr<const Covariance> within, Sharing sharing);

  Evaluation evaluate(const Model& model) const override;
  std::optional<Model> step(const Point& point, double floor) const override;
  void precondition(const Point& point, Model& v) const override;
  Model adopt(Model start) const override;
  Model pooled(const Model& model) const override;
  std::vector<Model> members(const Model& model) const override;
  const Covariance& covariance() const override { return *within_; }
  bool complete() const override { return false; }
  double cost(arma::uword factors) const override;

  // The same, with one variable's parameter not shared.
  Groups freeing(Parameter parameter, arma::uword variable) const;
  // For each variable and Parameter, in proportion to the score statistic for freeing it.
  arma::mat scores(const Model& model) const;

 private:
  struct Completed;

  bool is_free(Parameter parameter, arma::uword j) const {
    return sharing_.free.at(j, parameter) > 0.0;
  }
  // Group g's rows of a model, and the model of its variables that follows from those.
  Model rows_of(const Model& model, std::size_t g) const;
  Model model_of(const Model& model, std::size_t g) const;
  Evaluation evaluate_group(const Model& own, std::size_t g) const;
  // Gives the copies of each shared row their mean, weighted by the groups' shares or not.
  void tie(arma::mat& rows, Parameter parameter, bool by_share = false) const;
  arma::mat pooled_covariances(const Model& model) const;
  void scale_gradient(const Model& model, const arma::vec& information, Model& v) const;
  void regress(const std::vector<Completed>& completed, arma::uword j, Model& model) const;

  std::vector<Group> groups_;
  std::shared_ptr<const Covariance> within_;
  Sharing sharing_;
};

}  // namespace idfa

#endif
