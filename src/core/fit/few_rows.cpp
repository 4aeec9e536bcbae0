#include "core/fit/few_rows.h"

#include "core/algebra/threads.h"

namespace idfa {
namespace {

// With more rows than this, the Gram matrix and its eigenvectors cost more than they save.
constexpr arma::uword kFewRows = 300;
// The data are read in blocks of at most this many entries, which stay in the cache from one
// product to the next. The blocks are dealt out to a fixed number of tasks.
constexpr arma::uword kBlockEntries = 24000;
constexpr std::size_t kBlockTasks = 8;
// The preconditioner knows this many eigenvectors beyond those of the factors.
constexpr arma::uword kNextPairs = 10;
// The paper's step counts as slow once a change in d is more than this share of the one before.
constexpr double kSlowRate = 0.3;
constexpr int kMostIterationsInStep = 10;

}  // namespace

bool has_few_rows(const Covariance& sigma0, arma::uword factors) {
  return factors < sigma0.rows() && sigma0.rows() < std::min(kFewRows, sigma0.size());
}

std::optional<Model> model_by_rows(const Covariance& sigma0, const arma::vec& d,
                                   arma::uword factors) {
  if (!has_few_rows(sigma0, factors)) return std::nullopt;
  Eigenpairs pairs = leading_eigenpairs(sigma0.gram(1.0 / d), factors);
  if (pairs.values.is_empty() || !(pairs.values.min() > 1.0)) return std::nullopt;
  pairs.vectors.each_row() %= arma::sqrt(1.0 - 1.0 / pairs.values).t();
  return Model{sigma0.rows_combined(pairs.vectors), d, {}};
}

RowProfile::RowProfile(const Covariance& sigma0, double floor) : sigma0_(sigma0), floor_(floor) {
  const arma::uword width = kBlockEntries / std::max<arma::uword>(sigma0.rows(), 48);
  for (arma::uword first = 0; first < sigma0.size(); first += width) {
    const arma::span range(first, std::min(first + width, sigma0.size()) - 1);
    blocks_.emplace_back(range, sigma0.block(range));
  }
}

// The gradient is (M - A + M M'A) U^-T. `left` is the diagonal of Sigma0 - H H'. Its term in the
// value is the constant p / 2, unless the floor holds some uniqueness above it.
RowProfile::Point RowProfile::at(arma::mat W) const {
  arma::mat root = crossprod(W, W);
  root.diag() += 1.0;
  if (!cholesky(root)) return {};
  const arma::mat inverse_root = invert_upper(root);
  const arma::mat M = product(W, inverse_root);

  arma::vec left(sigma0_.size(), arma::fill::none);
  std::vector<arma::mat> parts(kBlockTasks, arma::zeros(arma::size(M)));
  parallel_for(kBlockTasks, AmbientThreads::count(), [&](std::size_t task) {
    for (std::size_t i = task; i < blocks_.size(); i += kBlockTasks) {
      const auto& [range, block] = blocks_[i];
      arma::mat H = block->rows_combined(M);
      left(range) = block->diagonal() - row_products(H, H);
      const arma::vec inverse = 1.0 / arma::clamp(left(range), floor_, arma::datum::inf);
      parts[task] += block->variables_combined(scale_rows(std::move(H), inverse));
    }
  });
  for (std::size_t task = 1; task < kBlockTasks; ++task) parts[0] += parts[task];
  const arma::mat& A = parts[0];

  Point point{std::move(W), M, A, arma::clamp(left, floor_, arma::datum::inf)};
  const arma::vec inverse = 1.0 / point.d;
  point.value = 0.5 * (sum_of_logs(point.d) + inner(left, inverse)) + sum_of_logs(root.diag());
  point.rounding = kRoundingUnit * (inner(sigma0_.diagonal(), inverse) + std::abs(point.value));
  point.gradient = product(M - A + product(M, crossprod(M, A)), inverse_root.t());
  return point;
}

// To first order, I + W W' / 2 turns the gradient into minus the paper's step. That step is a power
// iteration: along an eigenvector whose eigenvalue is r times a factor's, it covers only 1 - r of
// the way. So those parts of the step are stretched by 1 / (1 - r), with r capped at 0.9.
void RowProfile::precondition(const Point& point, arma::mat& v) const {
  const arma::mat gradient = v;
  add_product(v, point.W, 0.5 * crossprod(point.W, gradient));
  if (next_pairs_.values.is_empty()) return;
  const arma::vec eigenvalues = 1.0 + column_squares(point.W);
  const arma::mat r = arma::clamp(next_pairs_.values * (1.0 / eigenvalues).t(), 0.0, 0.9);
  add_product(v, next_pairs_.vectors, crossprod(next_pairs_.vectors, gradient) % r / (1.0 - r));
}

// With `information` = H'D^-1 H, the scores' errors have the covariance C = (I + information)^-1,
// and the scores are A C. Whitening them by C gives W = A R^-1, where R'R = I + information.
RowProfile::Point RowProfile::after(const arma::mat& A, arma::mat information) const {
  information.diag() += 1.0;
  return cholesky(information) ? at(product(A, invert_upper(information))) : Point{};
}

RowProfile::Point RowProfile::after(const Model& model) const {
  arma::mat weighted = scale_rows(model.H, 1.0 / model.d);
  const arma::mat information = crossprod(model.H, weighted);
  return after(sigma0_.variables_combined(std::move(weighted)), information);
}

RowProfile::Point RowProfile::renewed(const Point& point) {
  const arma::uword k = point.W.n_cols;
  const arma::uword count = std::min(k + kNextPairs, sigma0_.rows());
  const Eigenpairs pairs = leading_eigenpairs(sigma0_.gram(1.0 / point.d), count);
  if (pairs.values.is_empty() || !(pairs.values[k - 1] > 1.0)) return {};
  next_pairs_ = {pairs.values.tail(count - k), pairs.vectors.tail_cols(count - k)};
  return at(pairs.vectors.head_cols(k) * arma::diagmat(arma::sqrt(pairs.values.head(k) - 1.0)));
}

// The Gram matrix costs as much as about n / 6k iterations. It waits for a few more than that,
// which spares the runs that end early, and then comes at ever longer intervals.
ProfiledSteps::ProfiledSteps(const Covariance& sigma0, arma::uword factors, double floor)
    : profile_(sigma0, floor),
      descent_(profile_, 20, arma::datum::inf),
      next_renewal_(2 + sigma0.rows() / (6 * factors)) {}

bool ProfiledSteps::iterate(const Model& start) {
  if (!slow_) {
    reached_ = iterations_ == 0 ? profile_.after(start) : profile_.after(reached_);
  } else if (iterations_ >= next_renewal_) {
    reached_ = profile_.renewed(reached_);
    descent_.forget();
    next_renewal_ = 4 * iterations_ + 10;
  } else if (!descent_.step(reached_)) {
    return false;
  }
  ++iterations_;
  return std::isfinite(reached_.value);
}

std::optional<Model> ProfiledSteps::step(const Model& model, double enough,
                                         const std::function<void()>& poll) {
  for (int i = 0; i < kMostIterationsInStep; ++i) {
    const arma::vec before = i == 0 ? model.d : reached_.d;
    if (!iterate(model)) return std::nullopt;
    const double change = largest(reached_.d / before - 1.0);
    slow_ = slow_ || change > kSlowRate * last_change_;
    last_change_ = change;
    if (change < enough) break;
    poll();
  }
  return profile_.model_at(reached_);
}

}  // namespace idfa
