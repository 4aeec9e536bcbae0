#include "core/fit/incomplete.h"

#include <map>

namespace idfa {
namespace {

// The second moments of a pattern's rows about `center`.
class PatternMoments final : public Covariance {
 public:
  PatternMoments(const Pattern& pattern, const arma::vec& center)
      : PatternMoments(arma::join_rows(pattern.spread, pattern.mean - center)) {}
  arma::mat times(const arma::mat& g) const override { return product(root_, crossprod(root_, g)); }
  double cost() const override { return 2.0 * static_cast<double>(root_.n_elem); }
  arma::vec offset() const { return root_.tail_cols(1); }

 private:
  explicit PatternMoments(arma::mat root)
      : Covariance(row_products(root, root)), root_(std::move(root)) {}
  arma::mat root_;
};

Pattern summarise(const arma::mat& data, const arma::vec& weights, const arma::uvec& rows) {
  Pattern pattern;
  pattern.observed = arma::find_finite(data.row(rows[0]));
  const double weight = arma::accu(weights(rows));
  const arma::vec shares = weights(rows) / weight;
  arma::mat block = data(rows, pattern.observed);
  pattern.share = weight;
  pattern.mean = crossprod(block, shares);
  pattern.spread.set_size(block.n_cols, 0);
  if (rows.n_elem == 1) return pattern;

  block.each_row() -= pattern.mean.t();
  block = scale_rows(std::move(block), arma::sqrt(shares));
  if (block.n_rows > block.n_cols) {
    arma::mat orthogonal;
    arma::mat triangle;
    arma::qr_econ(orthogonal, triangle, block);
    block = triangle;
  }
  pattern.spread = block.t();
  return pattern;
}

}  // namespace

std::vector<Pattern> find_patterns(const arma::mat& data, const arma::vec& weights) {
  std::vector<std::vector<bool>> missing(data.n_rows, std::vector<bool>(data.n_cols));
  for (arma::uword j = 0; j < data.n_cols; ++j) {
    for (arma::uword i = 0; i < data.n_rows; ++i) missing[i][j] = std::isnan(data.at(i, j));
  }
  std::map<std::vector<bool>, std::vector<arma::uword>> groups;
  for (arma::uword i = 0; i < data.n_rows; ++i) {
    if (weights[i] > 0.0) groups[missing[i]].push_back(i);
  }
  const double total = arma::accu(weights);
  std::vector<Pattern> patterns;
  patterns.reserve(groups.size());
  for (const auto& group : groups) {
    patterns.push_back(summarise(data, weights, arma::uvec(group.second)));
    patterns.back().share /= total;
  }
  return patterns;
}

Evaluation IncompleteData::evaluate(const Model& model) const {
  const arma::vec zeros(model.d.n_elem, arma::fill::zeros);
  Evaluation total{0.0, 0.0, {arma::zeros(arma::size(model.H)), zeros, zeros}, zeros, zeros, 0.0};
  for (const Pattern& pattern : patterns_) {
    const arma::uvec& seen = pattern.observed;
    const Model part{model.H.rows(seen), model.d(seen), {}};
    const Precision precision(part.H, part.d);
    const PatternMoments moments(pattern, model.mean(seen));
    const Evaluation at = idfa::evaluate(moments, part, precision);
    if (!std::isfinite(at.value)) return {};
    total.value += pattern.share * at.value;
    total.rounding += pattern.share * at.rounding;
    total.gradient.H.rows(seen) += pattern.share * at.gradient.H;
    total.gradient.d(seen) += pattern.share * at.gradient.d;
    total.gradient.mean(seen) -= pattern.share * precision.times(moments.offset());
    total.gradient_rounding(seen) += pattern.share * at.gradient_rounding;
    total.information(seen) += pattern.share * at.information;
  }
  total.misfit =
      arma::abs(model_times(model, arma::join_rows(total.gradient.H, total.gradient.mean))).max();
  return total;
}

double IncompleteData::cost(arma::uword factors) const {
  double total = 0.0;
  for (const Pattern& pattern : patterns_) {
    total += step_cost(pattern.observed.n_elem, factors) +
             2.0 * static_cast<double>(pattern.spread.n_elem * factors);
  }
  return total;
}

}  // namespace idfa
