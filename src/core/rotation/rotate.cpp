#include "core/rotation/rotate.h"

#include "core/algebra/threads.h"

namespace idfa {
namespace {

// Runs in a round depend only on earlier rounds, so threads cannot change the result.
constexpr int kRound = 8;
// Enough to tell minima apart by their values, which then agree to within kSameValue.
constexpr double kRoughTolerance = 1e-4;
constexpr double kSameValue = 1e-5;
constexpr std::size_t kMinimaKept = 12;
// While all runs agree, one has all but reached their minimum when it is this near to stationary,
// and each of its factors has about this much at most of that minimum's others.
constexpr double kNearlyStationary = 0.1;
constexpr double kNearlyAligned = 0.1;

// The default search makes kFewTurns runs, and kTurnsPerRival more for each further minimum that it
// meets. It stops sooner once it has spent kTurningBudget multiplications.
constexpr int kFewTurns = 24;
constexpr int kTurnsPerRival = 40;
constexpr int kMostTurns = 400;
constexpr double kTurningBudget = 8e9;

// Mixes a few of the factors afresh. With many factors, minima differ in a few at a time, and a
// random start would have to get all of those choices right at once.
arma::mat shaken(arma::mat rotmat, Random& random) {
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

bool only_reorders(const arma::mat& turning) {
  return std::all_of(turning.begin(), turning.end(), [](double x) {
    return std::abs(x) < kNearlyAligned || std::abs(std::abs(x) - 1.0) < kNearlyAligned;
  });
}

class RotationSearch {
 public:
  RotationSearch(const Rotations& rotations, const RotationOptions& options)
      : rotations_(rotations), options_(options) {}

  int runs_left() const {
    if (options_.starts) return *options_.starts - result_.runs;
    if (steps_ * rotations_.cost() > kTurningBudget) return 0;
    return std::min(kFewTurns + kTurnsPerRival * std::max(met_ - 1, 0), kMostTurns) - result_.runs;
  }

  void run_round(int count) {
    std::vector<Turned> runs(static_cast<std::size_t>(count));
    const double tolerance = std::max(options_.tolerance, kRoughTolerance);
    arma::mat to_best;
    if (met_ == 1) arma::inv(to_best, result_.minima.front().rotmat);
    const auto is_known = [&](const Rotations::Point& point) {
      return !to_best.is_empty() && point.value > result_.minima.front().value &&
             rotations_.stationarity(point) < kNearlyStationary &&
             only_reorders(product(to_best, point.rotmat));
    };
    parallel_for(runs.size(), options_.threads, [&](std::size_t i) {
      const arma::mat from = start(static_cast<std::size_t>(result_.runs) + i);
      runs[i] = turn(rotations_, from, tolerance, options_.most_steps, is_known);
    });
    result_.runs += count;
    for (Turned& run : runs) record(std::move(run));
  }

  RotationResult finish() {
    if (!result_.minima.empty() && result_.minima.front().converged) {
      RotationMinimum& best = result_.minima.front();
      Turned run = turn(rotations_, best.rotmat, options_.tolerance, options_.most_steps);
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
    if (met_ < 2 || index % 3 == 0) return random_orthogonal(k, random);
    const double share = std::pow(random.uniform(), 4);  // mostly the best few
    const auto rank = static_cast<std::size_t>(share * static_cast<double>(result_.minima.size()));
    return shaken(result_.minima[rank].rotmat, random);
  }

  void record(Turned run) {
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
    met_ += found.converged ? 1 : 0;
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
  int met_ = 0;  // distinct minima, also those no longer kept
  double steps_ = 0.0;
};

}  // namespace

RotationResult rotate(const Rotations& rotations, const RotationOptions& options,
                      const std::function<void()>& poll) {
  RotationSearch search(rotations, options);
  // Costly runs must heed the budget. A fixed number has none, and longer rounds keep threads busy.
  const int round = rotations.cost() > 2e6 ? 2 : (options.starts ? 3 * kRound : kRound);
  // The first is short, so that later runs can stop at the minimum that it finds.
  for (int size = 2; search.runs_left() > 0; size = round) {
    search.run_round(std::min(search.runs_left(), size));
    poll();
  }
  return search.finish();
}

}  // namespace idfa
