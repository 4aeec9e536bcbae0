#include "core/infer/influence.h"

namespace idfa {
namespace {

// change += rate (z y' - mean)
void add_centered_product(arma::mat& change, double rate, const double* z, const double* y,
                          const arma::mat& mean) {
  const arma::uword p = change.n_rows;
  arma::vec scaled(z, p);
  scaled *= rate;
  add_scaled(change, -rate, mean);
  add_product(change.memptr(), view(scaled), {y, 1, p, 1});
}

}  // namespace

arma::mat Influence::of(const Units& units, std::size_t unit) const {
  return std::move(of_each(units, {static_cast<arma::uword>(unit)}).front());
}

std::vector<arma::mat> Influence::of_each(const Units& units, const Indices& some) const {
  std::vector<arma::mat> changes(some.size());
  Terms terms;
  for (std::size_t i = 0; i < some.size(); ++i) {
    changes[i].zeros(variables_, variables_);
    units.for_each_row(some[i], [&](std::size_t row, double multiplier) {
      terms.push_back({row, multiplier, changes[i]});
    });
  }
  add(terms);
  return changes;
}

ProductInfluence::ProductInfluence(const View& z, const View& partners, const arma::vec& weights,
                                   bool correlations)
    : Influence(z.cols),
      by_row_(transposed(z)),
      partners_(partners.data == z.data ? arma::mat() : transposed(partners)),
      total_(arma::accu(weights)),
      mean_(crossprod(z, view(scale_rows(copy_of(partners), weights)), 1)),
      correlations_(correlations) {
  mean_ /= total_;
}

std::optional<RankOne> ProductInfluence::rank_one() const {
  if (correlations_ || !partners_.is_empty()) return std::nullopt;
  return RankOne{by_row_, mean_, total_, nullptr};
}

void ProductInfluence::add(const Terms& terms) const {
  const bool paired = !partners_.is_empty();
  for (const auto& [row, multiplier, change] : terms) {
    const double* z = by_row_.colptr(row);
    const double* y = paired ? partners_.colptr(row) : z;
    const double rate = multiplier / total_;
    add_centered_product(change, paired ? rate / 2.0 : rate, z, y, mean_);
    if (paired) add_centered_product(change, rate / 2.0, y, z, mean_);
    for (arma::uword j = 0; j < change.n_cols && correlations_; ++j) {
      for (arma::uword i = 0; i < change.n_rows; ++i) {
        change.at(i, j) -= 0.5 * rate * mean_.at(i, j) * (z[i] * y[i] + z[j] * y[j] - 2.0);
      }
    }
  }
}

CompletedInfluence::CompletedInfluence(const View& data, const arma::vec& weights,
                                       const arma::vec& mean, const arma::mat& covariance)
    : Influence(data.cols),
      data_(data),
      total_(arma::accu(weights)),
      precision_(covariance),
      products_(data.cols, data.cols, arma::fill::zeros),
      by_row_(transposed(data)) {
  invert_definite(precision_);
  for (arma::uword row = 0; row < by_row_.n_cols; ++row) {
    double* z = by_row_.colptr(row);
    for (arma::uword j = 0; j < mean.n_elem; ++j) z[j] = std::isnan(z[j]) ? 0.0 : z[j] - mean[j];
    const auto [missing, spread] = missing_part(row);
    if (missing.empty()) continue;
    arma::vec pull(missing.size(), arma::fill::none);
    for (arma::uword i = 0; i < pull.n_elem; ++i) {
      pull[i] = -fastest_kernels().dot(precision_.colptr(missing[i]), z, mean.n_elem);
    }
    const arma::vec expected = product(spread, pull);
    for (arma::uword i = 0; i < pull.n_elem; ++i) z[missing[i]] = expected[i];
    add_to_block(products_, missing, weights[row], spread);
  }
  add_product(products_, by_row_, scale_rows(by_row_.t(), weights));
  products_ /= total_;
}

Block CompletedInfluence::missing_part(std::size_t row) const {
  Indices missing;
  for (arma::uword j = 0; j < data_.cols; ++j) {
    if (std::isnan(data_.data[row + j * data_.stride])) missing.push_back(j);
  }
  arma::mat spread = inverted_block(precision_, missing);
  return {std::move(missing), std::move(spread)};
}

std::optional<RankOne> CompletedInfluence::rank_one() const {
  return RankOne{by_row_, products_, total_, [this](std::size_t row) { return missing_part(row); }};
}

void CompletedInfluence::add(const Terms& terms) const {
  for (const auto& [row, multiplier, change] : terms) {
    const double rate = multiplier / total_;
    add_centered_product(change, rate, by_row_.colptr(row), by_row_.colptr(row), products_);
    const auto [missing, spread] = missing_part(row);
    add_to_block(change, missing, rate, spread);
  }
}

arma::mat CompletedInfluence::with_mean(const Units& units, std::size_t unit) const {
  arma::vec mean(data_.cols, arma::fill::zeros);
  units.for_each_row(unit, [&](std::size_t row, double multiplier) {
    fastest_kernels().add_scaled(multiplier / total_, by_row_.colptr(row), mean.memptr(),
                                 mean.n_elem);
  });
  return arma::join_rows(of(units, unit), mean);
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

// The pairs' tables are scattered in memory, so each serves all the terms while it is at hand.
void PairInfluence::add(const Terms& terms) const {
  for (arma::uword i = 1, at = 0; i < variables(); ++i) {
    for (arma::uword j = 0; j < i; ++j) {
      const Pair& pair = *pairs_[at++];
      for (const auto& [row, multiplier, change] : terms) {
        change.at(j, i) += multiplier * pair.influence(row);
      }
    }
  }
  for (std::size_t i = 0; i < terms.size(); ++i) {
    arma::mat& change = terms[i].change;
    if (i == 0 || &change != &terms[i - 1].change) change = arma::symmatu(change);
  }
}

}  // namespace idfa
