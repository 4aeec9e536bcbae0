#include "core/fit/neighbours.h"

namespace idfa {
namespace {

constexpr arma::uword kHashes = 6;  // each begins at another entry
constexpr std::size_t kSortedNearby = 12;

}  // namespace

arma::vec closest_cosines(const arma::mat& sketches) {
  const arma::vec lengths = arma::sqrt(row_products(sketches, sketches) + 1e-300);
  const arma::mat units = transposed(view(scale_rows(sketches, 1.0 / lengths)));
  arma::vec closest(units.n_cols, arma::fill::zeros);
  std::vector<std::pair<std::uint32_t, arma::uword>> keys(units.n_cols);
  for (arma::uword hash = 0; hash < kHashes; ++hash) {
    const arma::uword first = hash * kSketchSize / kHashes;
    for (arma::uword j = 0; j < units.n_cols; ++j) {
      const double* unit = units.colptr(j);
      std::uint32_t key = 0;
      for (arma::uword bit = 1; bit < kSketchSize; ++bit) {  // the same for opposite vectors
        key = 2 * key + ((unit[(first + bit) % kSketchSize] > 0.0) == (unit[first] > 0.0));
      }
      keys[j] = {key, j};
    }
    std::sort(keys.begin(), keys.end());
    for (std::size_t a = 0; a < keys.size(); ++a) {
      for (std::size_t b = a + 1; b < std::min(a + 1 + kSortedNearby, keys.size()); ++b) {
        const arma::uword i = keys[a].second;
        const arma::uword j = keys[b].second;
        const double cosine =
            std::abs(fastest_kernels().dot(units.colptr(i), units.colptr(j), kSketchSize));
        closest[i] = std::max(closest[i], cosine);
        closest[j] = std::max(closest[j], cosine);
      }
    }
  }
  return closest;
}

}  // namespace idfa
