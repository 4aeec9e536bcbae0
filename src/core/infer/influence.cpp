#include "core/infer/influence.h"

namespace idfa {

arma::mat Influence::of(const Units& units, std::size_t unit) const {
  arma::mat change(variables_, variables_, arma::fill::zeros);
  units.for_each_row(unit,
                     [&](std::size_t row, double multiplier) { add(row, multiplier, change); });
  return change;
}

ProductInfluence::ProductInfluence(const View& z, const arma::vec& weights)
    : Influence(z.cols),
      by_row_(transposed(z)),
      total_(arma::accu(weights)),
      mean_(crossprod(z, scale_rows(copy_of(z), weights), 1)) {
  mean_ /= total_;
}

void ProductInfluence::add(std::size_t row, double multiplier, arma::mat& change) const {
  const double* z = by_row_.colptr(row);
  const double rate = multiplier / total_;
  add_scaled(change, -rate, mean_);
  for (arma::uword j = 0; j < change.n_cols; ++j) {
    fastest_kernels().add_scaled(rate * z[j], z, change.colptr(j), change.n_rows);
  }
}

PairInfluence::PairInfluence(std::unique_ptr<AllPairs> pairs, const Poll& poll)
    : Influence(pairs->items().size()), all_(std::move(pairs)) {
  const std::size_t p = all_->items().size();
  pairs_.resize(p * (p - 1) / 2);
  all_->for_each(poll, [this](std::size_t i, std::size_t j, std::unique_ptr<Pair> pair) {
    pair->differentiate();
    pairs_[i * (i - 1) / 2 + j] = std::move(pair);
  });
}

void PairInfluence::add(std::size_t row, double multiplier, arma::mat& change) const {
  for (arma::uword i = 1, at = 0; i < change.n_cols; ++i) {
    for (arma::uword j = 0; j < i; ++j) {
      change.at(i, j) = change.at(j, i) += multiplier * pairs_[at++]->influence(row);
    }
  }
}

}  // namespace idfa
