#include "core/rotation/rotate.h"

#include "core/algebra/threads.h"

namespace idfa {
namespace {

// Runs in a round depend only on earlier rounds, so threads cannot change the result.
constexpr int kRound = 8;
// This tolerance is enough to tell minima apart: runs to the same one agree to within kSameValue.
constexpr double kRoughTolerance = 1e-4;
constexpr double kSameValue = 1e-5;
constexpr std::size_t kMinimaKept = 12;
// While only one minimum is known, a run is taken to be heading for it once stationarity() is below
// kNearlyStationary and its factors match that minimum's to within kNearlyAligned.
constexpr double kNearlyStationary = 0.1;
constexpr double kNearlyAligned = 0.1;

// The default search makes kFewDescents runs, and kDescentsPerRival more for each further minimum
// that it finds. It stops sooner once it has spent kRotationBudget multiplications.
constexpr int kFewDescents = 24;
constexpr int kDescentsPerRival = 40;
constexpr int kMostDescents = 400;
constexpr double kRotationBudget = 8e9;

// Rotates a random subset of the factors at random, as in iterated local search. With many factors,
// minima differ in a few at a time, and a random start would have to get all of them right at once.
arma::mat partly_mixed(arma::mat rotmat, Random& random) {
  const arma::uword k = rotmat.n_cols;
  std::vector<arma::uword> order(k);
  std::iota(order.begin(), order.end(), 0);
  const arma::uword count = std::min<arma::uword>(k, 2 + random.below(1 + 3 * k / 5));
  arma::mat part(k, count, arma::fill::none);
  for (arma::uword j = 0; j < count; ++j) {
    std::swap(order[j], order[j + random.below(k - j)]);
    std::copy_n(rotmat.colptr(order[j]), k, part.colptr(j));
  }
  part = product(part, random_orthogonal(count, random));
  for (arma::uword j = 0; j < count; ++j) std::copy_n(part.colptr(j), k, rotmat.colptr(order[j]));
  return rotmat;
}

// Returns whether a transformation is nearly a permutation with changes of sign.
bool only_reorders(const arma::mat& transform) {
  return std::all_of(transform.begin(), transform.end(), [](double x) {
    return std::abs(x) < kNearlyAligned || std::abs(std::abs(x) - 1.0) < kNearlyAligned;
  });
}

class RotationSearch {
 public:
  RotationSearch(const Rotations& rotations, const RotationOptions& options)
      : rotations_(rotations), options_(options) {}

  int runs_left() const {
    if (options_.starts) return *options_.starts - result_.runs;
    if (steps_ * rotations_.cost() > kRotationBudget) return 0;
    return std::min(kFewDescents + kDescentsPerRival * std::max(minima_found_ - 1, 0),
                    kMostDescents) -
           result_.runs;
  }

  void run_round(int count) {
    std::vector<DescentRun> runs(static_cast<std::size_t>(count));
    const double tolerance = std::max(options_.tolerance, kRoughTolerance);
    arma::mat to_best;
    if (minima_found_ == 1) arma::inv(to_best, result_.minima.front().rotmat);
    const auto is_known = [&](const Rotations::Point& point) {
      return !to_best.is_empty() && point.value > result_.minima.front().value &&
             rotations_.stationarity(point) < kNearlyStationary &&
             only_reorders(product(to_best, point.rotmat));
    };
    parallel_for(runs.size(), options_.threads, [&](std::size_t i) {
      const arma::mat from = start(static_cast<std::size_t>(result_.runs) + i);
      runs[i] = descend_rotation(rotations_, from, tolerance, options_.most_steps, is_known);
    });
    result_.runs += count;
    for (DescentRun& run : runs) record(std::move(run));
  }

  RotationResult finish() {
    if (!result_.minima.empty() && result_.minima.front().converged) {
      RotationMinimum& best = result_.minima.front();
      DescentRun run =
          descend_rotation(rotations_, best.rotmat, options_.tolerance, options_.most_steps);
      best = {std::move(run.point.rotmat), run.point.value, run.converged};
    }
    return std::move(result_);
  }

 private:
  arma::mat start(std::size_t index) const {
    Random random(1, index);
    const arma::uword k = options_.first.n_cols;
    // The given start is nudged, since symmetric loadings can make it a stationary point.
    if (index == 0) return options_.first + 1e-3 * random_matrix(k, random);
    if (minima_found_ < 2 || index % 3 == 0) return random_orthogonal(k, random);
    const double share = std::pow(random.uniform(), 4);  // mostly the best few
    const auto rank = static_cast<std::size_t>(share * static_cast<double>(result_.minima.size()));
    return partly_mixed(result_.minima[rank].rotmat, random);
  }

  void record(DescentRun run) {
    steps_ += run.steps;
    if (run.known || !std::isfinite(run.point.value)) return;
    std::vector<RotationMinimum>& minima = result_.minima;
    RotationMinimum found{std::move(run.point.rotmat), run.point.value, run.converged};
    const double tie = kSameValue * (std::abs(found.value) + 1e9 * run.point.rounding);
    const auto same = std::find_if(minima.begin(), minima.end(), [&](const RotationMinimum& known) {
      return known.converged == found.converged && std::abs(known.value - found.value) <= tie;
    });
    if (same != minima.end()) {
      if (found.value < same->value - 0.1 * tie) *same = std::move(found);
      return;
    }
    minima_found_ += found.converged ? 1 : 0;
    const auto place =
        std::find_if(minima.begin(), minima.end(), [&](const RotationMinimum& known) {
          return known.converged == found.converged ? known.value > found.value : found.converged;
        });
    minima.insert(place, std::move(found));
    if (minima.size() > kMinimaKept) minima.pop_back();
  }

  const Rotations& rotations_;
  const RotationOptions& options_;
  RotationResult result_{{}, 0};
  int minima_found_ = 0;  // distinct converged minima, including those not kept
  double steps_ = 0.0;
};

}  // namespace

RotationResult rotate(const Rotations& rotations, const RotationOptions& options,
                      const std::function<void()>& poll) {
  RotationSearch search(rotations, options);
  // Short rounds let costly runs stop near the budget. A fixed number of starts has no budget, and
  // there longer rounds keep the threads busy.
  const int round = rotations.cost() > 2e6 ? 2 : (options.starts ? 3 * kRound : kRound);
  // The first round is short, so that later runs can stop early at the minimum that it finds.
  for (int size = 2; search.runs_left() > 0; size = round) {
    search.run_round(std::min(search.runs_left(), size));
    poll();
  }
  return search.finish();
}

}  // namespace idfa
