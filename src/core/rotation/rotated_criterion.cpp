#include "core/rotation/rotated_criterion.h"

namespace idfa {
namespace {

class ByLoadings final : public RotatedCriterion {
 public:
  ByLoadings(const arma::mat& loadings, const Criterion& criterion)
      : loadings_(loadings), criterion_(criterion) {}

  Value evaluate(const arma::mat& rotmat) const override {
    const arma::mat pattern = product(loadings_, rotmat);
    arma::mat gradient = pattern;
    const double value = criterion_.evaluate(gradient);
    return {value, crossprod(pattern, gradient), column_squares(pattern)};
  }
  double cost() const override {
    return static_cast<double>(loadings_.n_elem * (2 * loadings_.n_cols + 20) +
                               200 * loadings_.n_rows);
  }

 private:
  const arma::mat& loadings_;
  const Criterion& criterion_;
};

arma::uword pair_count(arma::uword k) { return k * (k + 1) / 2; }

// A squared loading (a'u)^2 is the inner product of the pairwise products of a with those of u. So
// a quartic criterion depends on A only through the second and fourth moments of its rows a.
class ByMoments final : public RotatedCriterion {
 public:
  ByMoments(const arma::mat& loadings, const Quartic& criterion)
      : criterion_(criterion),
        second_(pair_count(loadings.n_cols), arma::fill::zeros),
        fourth_(second_.n_elem, second_.n_elem, arma::fill::zeros) {
    constexpr arma::uword block = 512;
    for (arma::uword first = 0; first < loadings.n_rows; first += block) {
      const arma::uword n = std::min(block, loadings.n_rows - first);
      arma::mat pairs(n, second_.n_elem, arma::fill::none);
      for (arma::uword b = 0, at = 0; b < loadings.n_cols; ++b) {
        for (arma::uword a = 0; a <= b; ++a, ++at) {
          fastest_kernels().multiply_elementwise(loadings.colptr(a) + first,
                                                 loadings.colptr(b) + first, pairs.colptr(at), n);
          if (a != b) pairs.col(at) *= 2.0;
        }
      }
      add_scaled(second_, 1.0, crossprod(pairs, arma::vec(n, arma::fill::ones)));
      add_scaled(fourth_, 1.0, crossprod(pairs, pairs));
    }
  }

  Value evaluate(const arma::mat& rotmat) const override {
    const arma::uword k = rotmat.n_cols;
    arma::mat pairs(second_.n_elem, k, arma::fill::none);
    for_each_pair(0, k, [&](arma::uword j, arma::uword a, arma::uword b, arma::uword at) {
      pairs.at(at, j) = rotmat.at(a, j) * rotmat.at(b, j);
    });
    arma::vec sizes = crossprod(pairs, second_);
    const arma::uword general = criterion_.general();
    std::fill_n(pairs.memptr(), general * pairs.n_rows, 0.0);
    const double total = std::accumulate(sizes.begin() + general, sizes.end(), 0.0);
    const arma::mat images = product(fourth_, pairs);
    const arma::vec all = product(images, arma::vec(k, arma::fill::ones));

    const Quartic::Weights& weights = criterion_.weights();
    arma::mat gradient(k, k, arma::fill::zeros);
    for_each_pair(general, k, [&](arma::uword j, arma::uword a, arma::uword b, arma::uword at) {
      const double slope =
          0.5 * (weights.entries * images.at(at, j) + weights.rows * all[at] +
                 (weights.columns * sizes[j] + weights.total * total) * second_[at]);
      gradient.at(a, j) += slope * rotmat.at(b, j);
      gradient.at(b, j) += slope * rotmat.at(a, j);
    });
    const double value = 0.25 * inner(gradient, rotmat);  // Euler's theorem, for degree 4
    return {value, crossprod(rotmat, gradient), std::move(sizes)};
  }
  double cost() const override { return cost(fourth_.n_rows); }
  static double cost(arma::uword pairs) {
    const auto m = static_cast<double>(pairs);
    return m * std::sqrt(2.0 * m) * (m + 80.0);
  }

 private:
  template <typename Visit>
  static void for_each_pair(arma::uword first, arma::uword k, const Visit& visit) {
    for (arma::uword j = first; j < k; ++j) {
      for (arma::uword b = 0, at = 0; b < k; ++b) {
        for (arma::uword a = 0; a <= b; ++a) visit(j, a, b, at++);
      }
    }
  }

  const Quartic& criterion_;
  arma::vec second_;
  arma::mat fourth_;
};

}  // namespace

std::unique_ptr<RotatedCriterion> rotated_criterion(const arma::mat& loadings,
                                                    const Criterion& criterion) {
  auto plain = std::make_unique<ByLoadings>(loadings, criterion);
  const auto* quartic = dynamic_cast<const Quartic*>(&criterion);
  if (quartic != nullptr && 2.0 * ByMoments::cost(pair_count(loadings.n_cols)) < plain->cost()) {
    return std::make_unique<ByMoments>(loadings, *quartic);
  }
  return plain;
}

}  // namespace idfa
