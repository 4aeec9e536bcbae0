#include "core/infer/scaling.h"

#include "core/algebra/random.h"

namespace idfa {
namespace {

// The multiplications for one product with the Hessian of every probe.
constexpr double kProbeBudget = 5e8;
constexpr double kFewestProbes = 16.0;
// Conjugate gradients stop once a step gains this share of what the first did.
constexpr double kSolvedGain = 1e-8;
constexpr int kMostConjugateSteps = 300;

// The entries of [covariance, mean] that are not mirror images.
template <typename Visit>
void for_each_moment(arma::uword p, const Visit& visit) {
  for (arma::uword j = 0, at = 0; j <= p; ++j) {
    for (arma::uword i = j < p ? j : 0; i < p; ++i) visit(at++, i, j);
  }
}

// Changes in [covariance, mean] whose squares add up to the covariance of the units' sum. With
// fewer `probes` than moments, they are sums with random signs, and do so in expectation only.
std::vector<arma::mat> probe_changes(const CompletedInfluence& influence, const Units& units,
                                     arma::uword p, std::size_t probes, const Poll& poll) {
  const arma::uword moments = p * (p + 3) / 2;
  const bool exact = probes >= moments;
  arma::mat sums(moments, exact ? moments : probes, arma::fill::zeros);
  Random random(1, 0);
  for (std::size_t unit = 0; unit < units.ends.size(); ++unit) {
    const arma::mat change = influence.with_mean(units, unit);
    arma::vec flat(moments, arma::fill::none);
    for_each_moment(
        p, [&](arma::uword at, arma::uword i, arma::uword j) { flat[at] = change.at(i, j); });
    for (arma::uword j = 0; j < sums.n_cols && (exact || units.signs[unit] > 0.0); ++j) {
      const double scale = exact                    ? units.signs[unit] * flat[j]
                           : random.uniform() < 0.5 ? -1.0
                                                    : 1.0;
      fastest_kernels().add_scaled(scale, flat.memptr(), sums.colptr(j), moments);
    }
    if (unit % 256 == 0) poll(0.0);
  }
  if (exact) {
    const double rounding = 1e-12 * largest(sums);  // there may be fewer units than moments
    for (arma::uword j = 0; j < moments; ++j) sums.at(j, j) += rounding;
    if (!cholesky(sums)) return {};
    sums = transposed(view(sums));
  }
  std::vector<arma::mat> changes(sums.n_cols, arma::mat(p, p + 1, arma::fill::zeros));
  for (arma::uword probe = 0; probe < sums.n_cols; ++probe) {
    for_each_moment(p, [&](arma::uword at, arma::uword i, arma::uword j) {
      changes[probe].at(i, j) = sums.at(at, probe);
      if (j < p) changes[probe].at(j, i) = sums.at(at, probe);
    });
  }
  return changes;
}

// v' A^-1 v by conjugate gradients, where A is the Hessian at `point`, within the range of
// `precondition`. A gain below `least` is not worth a step.
template <typename Precondition>
double inverse_form(const Unrestricted& space, const Unrestricted::Point& point, arma::mat residual,
                    double least, const Precondition& precondition) {
  double form = 0.0;
  double previous = arma::datum::inf;
  arma::mat direction(arma::size(residual), arma::fill::zeros);
  for (int step = 0; step < kMostConjugateSteps; ++step) {
    const arma::mat guess = precondition(residual);
    const double gain = inner(guess, residual);
    if (!(gain > least)) break;
    direction *= gain / std::exchange(previous, gain);
    add_scaled(direction, 1.0, guess);

    const double nudge = 1e-7 / largest(direction);
    arma::mat image = direction;
    image *= nudge;
    image = space.moved(point, image).gradient;
    if (image.is_empty()) return arma::datum::nan;
    add_scaled(image, -1.0, point.gradient);
    const double length = gain * nudge / inner(direction, image);
    form += length * gain;
    add_scaled(residual, -length / nudge, image);
  }
  return form;
}

// [scale m X m, m x] for v = [X, x]
arma::mat on_both_sides(const arma::mat& m, const arma::mat& v, double scale) {
  arma::mat out = product(m, v);
  arma::mat square = product(view(out).column_block(0, m.n_cols), m, 1);
  square *= scale;
  std::copy(square.begin(), square.end(), out.begin());
  return out;
}

}  // namespace

Misfits expected_misfits(const Sensitivity& sensitivity, const Influence& influence,
                         const Units& units, int threads, const Poll& poll) {
  arma::vec of_model(units.ends.size(), arma::fill::none);
  arma::vec of_null(units.ends.size(), arma::fill::none);
  polled_for(units.ends.size(), threads, poll, [&](std::size_t unit) {
    arma::mat change = influence.of(units, unit);
    of_model[unit] = sensitivity.misfit(change);
    change.diag().zeros();
    of_null[unit] = 0.5 * inner(change, change);
  });
  return {inner(of_model, units.signs), inner(of_null, units.signs)};
}

std::size_t affordable_probes(const std::vector<Pattern>& patterns, arma::uword variables) {
  double rows = 0.0;
  for (const Pattern& pattern : patterns) rows += static_cast<double>(pattern.rows.n_cols);
  const double cost = rows * (static_cast<double>(variables * variables) + 1e3);
  return static_cast<std::size_t>(std::max(kProbeBudget / cost, kFewestProbes));
}

double incomplete_excess(const Unrestricted& unrestricted, const Unrestricted::Point& point,
                         const Model& model, const Sensitivity& sensitivity,
                         const CompletedInfluence& influence, const Units& units,
                         std::size_t probes, int threads, const Poll& poll) {
  const arma::uword p = model.H.n_rows;
  const auto square = [p](const arma::mat& v) { return copy_of(view(v).column_block(0, p)); };
  const arma::mat covariance = square(point.parameters);
  arma::mat precision = covariance;
  invert_definite(precision);
  const arma::mat implied = model_times(model, arma::mat(p, p, arma::fill::eye));
  const auto anywhere = [&](const arma::mat& v) { return on_both_sides(covariance, v, 2.0); };
  const auto along_model = [&](const arma::mat& v) {
    arma::mat out = on_both_sides(implied, v, 2.0);
    const Model move = sensitivity.response(sensitivity.disturbance(square(out)));
    const arma::mat half = product(move.H, transposed(view(model.H)));
    for (arma::uword j = 0; j < p; ++j) {
      for (arma::uword i = 0; i < p; ++i) out.at(i, j) = half.at(i, j) + half.at(j, i);
      out.at(j, j) += move.d[j];
    }
    return out;
  };

  const std::vector<arma::mat> changes = probe_changes(influence, units, p, probes, poll);
  double completed = 0.0;
  for (const arma::mat& change : changes) completed += sensitivity.misfit(square(change));
  const double least = kSolvedGain * completed / static_cast<double>(changes.size());
  arma::vec excess(changes.size(), arma::fill::zeros);
  polled_for(changes.size(), threads, poll, [&](std::size_t i) {
    const arma::mat score = on_both_sides(precision, changes[i], 0.5);
    excess[i] = inverse_form(unrestricted, point, score, least, anywhere) -
                inverse_form(unrestricted, point, score, least, along_model);
  });
  return arma::accu(excess) / completed;
}

}  // namespace idfa
