#include "core/fit/neighbours.h"

namespace idfa {
namespace {

constexpr arma::uword kHashes = 6;  // each hash reads the signs from a different first entry
constexpr std::size_t kSortedNearby = 12;

}  // namespace

arma::vec closest_cosines(const arma::mat& sketches) {
  const arma::vec lengths = arma::sqrt(row_products(sketches, sketches) + 1e-300);
  const arma::mat directions = scale_rows(sketches, 1.0 / lengths).t();
  arma::vec closest(directions.n_cols, arma::fill::zeros);
  std::vector<std::pair<std::uint32_t, arma::uword>> keys(directions.n_cols);
  for (arma::uword hash = 0; hash < kHashes; ++hash) {
    const arma::uword first = hash * kSketchSize / kHashes;
    for (arma::uword j = 0; j < directions.n_cols; ++j) {
      const double* direction = directions.colptr(j);
      std::uint32_t key = 0;
      for (arma::uword bit = 1; bit < kSketchSize; ++bit) {  // opposite vectors get one key
        key =
            2 * key + ((direction[(first + bit) % kSketchSize] > 0.0) == (direction[first] > 0.0));
      }
      keys[j] = {key, j};
    }
    std::sort(keys.begin(), keys.end());
    for (std::size_t a = 0; a < keys.size(); ++a) {
      for (std::size_t b = a + 1; b < std::min(a + 1 + kSortedNearby, keys.size()); ++b) {
        const arma::uword i = keys[a].second;
        const arma::uword j = keys[b].second;
        const double cosine = std::abs(
            fastest_kernels().dot(directions.colptr(i), directions.colptr(j), kSketchSize));
        closest[i] = std::max(closest[i], cosine);
        closest[j] = std::max(closest[j], cosine);
      }
    }
  }
  return closest;
}

}  // namespace idfa
