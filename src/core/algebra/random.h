// Random numbers that are the same on every platform, and never touch R's.
#ifndef IDFA_CORE_RANDOM_H
#define IDFA_CORE_RANDOM_H

#include <cstddef>
#include <cstdint>

namespace idfa {

// Steele, Lea and Flood's SplitMix64. It costs nothing to seed, so each task can have a stream.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mix(mix(seed) + stream)) {}

  // Returns a uniform number in [0, 1).
  double uniform() { return static_cast<double>(mix(state_ += kIncrement) >> 11) * 0x1p-53; }
  std::size_t below(std::size_t n) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(n));
  }
  // Returns a sum of four uniforms, scaled to mean 0 and variance 1. That is close enough to normal
  // to give random directions.
  double near_normal() {
    double sum = -2.0;
    for (int i = 0; i < 4; ++i) sum += uniform();
    return sum * 1.7320508075688772;
  }

 private:
  static constexpr std::uint64_t kIncrement = 0x9e3779b97f4a7c15;
  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }
  std::uint64_t state_;
};

}  // namespace idfa

#endif
